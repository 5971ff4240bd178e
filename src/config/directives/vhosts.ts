import { addressInHost } from "../../base/address.ts";
import { EVERY_METHOD } from "../../http/methods.ts";
import { ANY_ADDRESS, ANY_PORT, DEFAULT_ADDRESS } from "../model/config.ts";
import { ServerDraft, type WrittenAddress } from "../model/draft.ts";
import { DirectiveError, quote } from "../problem.ts";
import { type DirectiveGroup, MAIN, ONE, ONE_OR_MORE, SERVER } from "./directive.ts";
import { hostName, hostPattern, portNumber, splitPort } from "./hosts.ts";
import { commaList, keyword, onOff, urlPrefix } from "./values.ts";

function vhostAddress(word: string, mainPort: number): WrittenAddress {
  const [written, port] = splitPort(word);
  const host =
    [ANY_ADDRESS, DEFAULT_ADDRESS].find((magic) => magic === written.toLowerCase()) ?? hostName(written);
  if (port === undefined) return { host, port: mainPort };
  return { host, port: port === "*" ? ANY_PORT : portNumber(port) };
}

/** People write a name here as it stands in a browser. */
function bareName(word: string, directive: string): string {
  const [, scheme, rest = word] = /^([a-z]+):\/\/([^/]*)/i.exec(word) ?? [];
  const [name, port] = splitPort(rest);
  if (scheme === undefined && port === undefined) return name;
  const lines = [`${directive} ${name}`];
  if (port) lines.push(`Port ${port}`);
  if (scheme?.toLowerCase() === "https") lines.push("UrlScheme https");
  throw new DirectiveError(
    `${directive} takes a name alone, not ${quote(word)}`,
    `Write ${lines.map(quote).join(" and, on a line of its own, ")}`,
  );
}

export const vhosts: DirectiveGroup = {
  title: "Virtual hosts",
  directives: [
    {
      name: "<VirtualHost>",
      syntax: "HOST[:PORT] ...",
      takes: ONE_OR_MORE,
      contexts: MAIN,
      help: "Defines a vhost. HOST is an IPv4 address, an IPv6 address in brackets, `*`, `_default_` or a name. PORT is a number or `*`; without it, the main server's `Port` as it stands at this line.",
      apply(words, { reader, statement }) {
        const server = new ServerDraft(statement.at);
        server.mainPortAbove = reader.draft.main.port ?? 80;
        reader.draft.vhosts.push(server);
        reader.run(statement.children, {
          context: "vhost",
          server,
          layer: server.layer,
          methods: EVERY_METHOD,
        });
        for (const word of commaList(words)) server.addresses.push(vhostAddress(word, server.mainPortAbove));
        if (server.addresses.length === 0) throw new DirectiveError("<VirtualHost> has no address");
      },
    },
    {
      name: "ServerName",
      syntax: "NAME",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "The name that reaches this server and stands in its redirects. What the main server's name resolves to decides which vhosts are name-based.",
      apply([word], { server }) {
        server.name = hostName(bareName(word, "ServerName"));
      },
    },
    {
      name: "ServerAlias",
      syntax: "PATTERN ...",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      inheritance: "none",
      help: "More names, separated by spaces or commas. `*` is any run of characters and `?` is one. A second line replaces the first.",
      apply(words, { server, reader, statement: { at } }) {
        if (server.serverAliases.length > 0) {
          const message = `This ServerAlias replaces the one above, so ${server.serverAliases.join(" ")} no longer counts`;
          reader.problems.add({
            code: "alias-replaced",
            severity: "note",
            at,
            message,
            fix: "Put all the names on one line",
          });
        }
        server.serverAliases = commaList(words).map((word) => hostPattern(bareName(word, "ServerAlias")));
      },
    },
    {
      name: "ServerPath",
      syntax: "/PREFIX",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "Reaches this vhost for requests that give no host name. The prefix is taken off before the path is mapped under `DocumentRoot`.",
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
      help: "The port that clients name, and that redirects use. With no `Listen`, the main server also listens on it.",
      apply([word], { server }) {
        server.port = portNumber(word);
      },
    },
    {
      name: "Listen",
      syntax: "[ADDRESS:]PORT",
      takes: ONE,
      contexts: MAIN,
      help: "Listens on a port, on one IP address or on every one. It may be repeated.",
      apply([word], { reader, statement }) {
        const [host, port] = /^\d+$/.test(word) ? [ANY_ADDRESS, word] : splitPort(word);
        const address =
          host === ANY_ADDRESS ? host : addressInHost(host.replace(/^localhost$/i, "127.0.0.1"));
        if (!address || port === undefined) {
          throw new DirectiveError(
            `${quote(word)} is not a port or ADDRESS:PORT`,
            "Write 8080, 127.0.0.1:8080 or [::1]:8080",
          );
        }
        reader.draft.listens.push({ address, port: portNumber(port), at: statement.at });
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
      name: "VhostRules",
      syntax: "manual|1.2.2",
      takes: ONE,
      contexts: MAIN,
      default: "manual",
      help: "Follows Apache's manual page, or the released Apache 1.2.2, where the two disagree.",
      apply([word], { reader }) {
        reader.draft.globals.vhostRules = keyword(word, ["manual", "1.2.2"]);
      },
    },
    {
      name: "UnmatchedHost",
      syntax: "connection|last-name-based|reject",
      takes: ONE,
      contexts: MAIN,
      default: "connection",
      help: "Who answers when a scan from the main server finds nothing: the main server, the last name-based vhost, or nobody (421).",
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
      help: "Whether a name or a path reaches an IP-based vhost through an address that is not its own.",
      apply([word], { reader }) {
        reader.draft.globals.crossAddressHosts = onOff(word);
      },
    },
  ],
};
