import { addressInHost, asHost } from "../../../base/address.ts";
import { EVERY_METHOD } from "../../../http/methods.ts";
import { ANY_ADDRESS } from "../../model/config.ts";
import { type Draft, ServerDraft } from "../../model/draft.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { bareName, hostName, portNumber, splitPort, vhostAddress } from "../arguments/hosts.ts";
import { commaList, keyword, onOff, urlPrefix } from "../arguments/values.ts";
import { type DirectiveGroup, MAIN, ONE, ONE_OR_MORE, SERVER } from "../directive.ts";
import { serverNames } from "./server-names.ts";

/** A command that binds nothing takes `Listen 0` for this port, the first of the dynamic range, and those after it. */
const STAND_IN_PORT = 49152;

/** Returns the port for a `Listen 0` line. Under the 1.2 rules it is the default `Port` too, so that names match. */
function takeFreePort(draft: Draft): number {
  const index = draft.listens.filter(({ isFreePort }) => isFreePort).length;
  draft.freePort = draft.freePorts[index] ?? STAND_IN_PORT + index;
  if (draft.globals.vhostRules !== "2.4") {
    draft.main.portStatement ??= draft.freePort;
    draft.main.port ??= draft.freePort;
  }
  return draft.freePort;
}

export const vhosts: DirectiveGroup = {
  title: "Virtual hosts",
  directives: [
    {
      name: "<VirtualHost>",
      syntax: "HOST[:PORT] ...",
      takes: ONE_OR_MORE,
      contexts: MAIN,
      help: "Defines a vhost. HOST is an IPv4 address, an IPv6 address in brackets, `*`, `_default_` or a name. PORT is a number or `*`. Under the 1.2 rules, a missing PORT is the main server's `Port` as it stands at this line. Under the 2.4 rules it is any port, unless the main `ServerName` above has one.",
      apply(words, { reader, statement }) {
        const server = new ServerDraft(statement.at);
        const { freePort } = reader.draft;
        server.mainPortAbove = reader.draft.main.port;
        reader.draft.vhosts.push(server);
        reader.problems.inVhost(statement.at, () =>
          reader.run(statement.children, {
            context: "vhost",
            server,
            layer: server.layer,
            methods: EVERY_METHOD,
          }),
        );
        for (const word of commaList(words)) server.addresses.push(vhostAddress(word, freePort));
        if (server.addresses.length === 0) throw new DirectiveError("<VirtualHost> has no address");
      },
    },
    ...serverNames,
    {
      name: "ServerPath",
      syntax: "/PREFIX",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "A request with no host name reaches this vhost if its path begins with the prefix. The prefix is removed before the path is mapped under `DocumentRoot`.",
      apply([word], { server }) {
        server.serverPath = urlPrefix(word);
      },
    },
    {
      name: "Port",
      syntax: "NUMBER",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      default: "80; in a vhost, the port of its first address",
      help: "The port that clients use in URLs, and that redirects name. With no `Listen`, the main server also listens on it.",
      apply([word], { server, reader }) {
        server.portStatement = portNumber(word, reader.draft.freePort);
        server.port = server.portStatement;
      },
    },
    {
      name: "Listen",
      syntax: "[ADDRESS:]PORT [http|https]",
      takes: [1, 2],
      contexts: MAIN,
      help: "Listens on a port, on one IP address or on every one. It may be repeated. The protocol says what the port is meant to speak. Port 0 takes [any free port](running.md#a-free-port).",
      apply(words, { reader, statement }) {
        // Apache 1.3 with the IPv6 patch had a space before the port.
        const [word, named] = /^\d+$/.test(words[1] ?? "") ? [`${asHost(words[0])}:${words[1]}`] : words;
        const [host, port] = /^\d+$/.test(word) ? [ANY_ADDRESS, word] : splitPort(word);
        const address =
          host === ANY_ADDRESS ? host : addressInHost(host.replace(/^localhost$/i, "127.0.0.1"));
        if (!address || port === undefined) {
          throw new DirectiveError(
            `${quote(word)} is not a port or ADDRESS:PORT`,
            "Write 8080, 127.0.0.1:8080 or [::1]:8080",
          );
        }
        const protocol = named === undefined ? undefined : keyword(named, ["http", "https"]);
        const listen = { address, protocol, at: statement.at };
        if (port === "0")
          reader.draft.listens.push({ ...listen, port: takeFreePort(reader.draft), isFreePort: true });
        else reader.draft.listens.push({ ...listen, port: portNumber(port) });
      },
    },
    {
      name: "BindAddress",
      syntax: "HOST|*",
      takes: ONE,
      contexts: MAIN,
      default: "*",
      help: "The address to listen on when there is no `Listen`.",
      apply([word], { reader, statement }) {
        const host = word === ANY_ADDRESS ? word : hostName(bareName(word, "BindAddress"));
        reader.draft.bindAddress = { host, at: statement.at };
      },
    },
    {
      name: "UrlScheme",
      syntax: "http|https",
      takes: ONE,
      contexts: SERVER,
      default: "http",
      help: "The scheme of the redirects that the server generates. Use `https` behind a TLS proxy.",
      apply([word], { server }) {
        server.settings.urlScheme = keyword(word, ["http", "https"]);
      },
    },
    {
      name: "UnmatchedHost",
      syntax: "connection|last-name-based|reject",
      takes: ONE,
      contexts: MAIN,
      default: "connection",
      help: "Chooses which server gets a request for [a name that no vhost has](matching.md#two-switches): the connection vhost, or the last name-based vhost. With `reject` the request gets 421.",
      apply([word], { reader }) {
        reader.draft.globals.unmatchedHost = keyword(word, ["connection", "last-name-based", "reject"]);
      },
    },
    {
      name: "CrossAddressHosts",
      syntax: "On|Off",
      takes: ONE,
      contexts: MAIN,
      default: "On",
      help: "Whether a host name or a `ServerPath` can reach an IP-based vhost through an address that is not its own. Under the 2.4 rules it never can, and `On` gets a warning.",
      apply([word], { reader }) {
        reader.draft.globals.crossAddressHosts = onOff(word);
      },
    },
  ],
};
