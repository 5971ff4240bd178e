import { readFileSync } from "node:fs";
import { decodeFile } from "../../../base/decode.ts";
import { describeError } from "../../../base/errors.ts";
import type { Position } from "../../../base/position.ts";
import type { Network } from "../../model/remote-ip.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { clientPattern } from "../arguments/clients.ts";
import { commaList, headerToken, onOff } from "../arguments/values.ts";
import {
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  rootedPath,
  SERVER,
} from "../directive.ts";

function network(written: string, at: Position): Network {
  const pattern = clientPattern(written);
  if (pattern.kind === "subnet") return { written, at, subnets: [pattern.subnet] };
  if (pattern.kind === "domain") return { written, at, subnets: [] };
  throw new DirectiveError(
    `${quote(written)} is not an address, a network or a host name`,
    "Write 10.1.2.3, 10.1.0.0/16 or proxy.example.org",
  );
}

function networks(words: readonly string[], at: Position): Network[] {
  return commaList(words).map((word) => network(word, at));
}

/** Reads a file of addresses and networks. A bad entry is reported at its own line of that file. */
function networksInFile(name: string, call: Call): Network[] {
  const file = rootedPath(name, call);
  const lines = readList(file).map((line) => line.replace(/#.*/, "").trim());
  if (lines.every((line) => line === "")) {
    throw new DirectiveError(`${quote(file)} lists no proxy`, "Add an address to it, or remove this line");
  }
  return lines.flatMap((line, index) => {
    const at = { file, line: index + 1 };
    try {
      return networks([line], at);
    } catch (error) {
      if (!(error instanceof DirectiveError)) throw error;
      call.reader.problems.error(at, error.message, error.fix);
      return [];
    }
  });
}

function readList(file: string): string[] {
  try {
    return decodeFile(readFileSync(file)).split("\n");
  } catch (error) {
    throw new DirectiveError(
      `Cannot read ${quote(file)}: ${describeError(error)}`,
      "Name a file of addresses, from ServerRoot or in full",
    );
  }
}

/** Declares a directive that lists proxies on its line, and the `…List` directive that reads them from a file. */
function proxyDirectives(name: string, isInternal: boolean, help: string): Directive[] {
  const add = (added: readonly Network[], { server: { settings } }: Call): void => {
    settings.proxies = [...(settings.proxies ?? []), ...added.map((each) => ({ ...each, isInternal }))];
  };
  return [
    {
      name,
      syntax: "ADDRESS|NETWORK|NAME ...",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      inheritance: "merged",
      help,
      apply: (words, call) => add(networks(words, call.statement.at), call),
    },
    {
      name: `${name}List`,
      syntax: "FILE",
      takes: ONE,
      contexts: SERVER,
      inheritance: "merged",
      help: `Like \`${name}\`, from a file whose entries are separated by spaces or lines. \`#\` begins a comment.`,
      apply: ([file], call) => add(networksInFile(file, call), call),
    },
  ];
}

export const remoteIp: DirectiveGroup = {
  title: "Behind a proxy",
  directives: [
    {
      name: "RemoteIPHeader",
      syntax: "HEADER",
      takes: ONE,
      contexts: SERVER,
      help: "The request header in which a proxy reports the client's address, such as `X-Forwarded-For`. Its addresses are read from right to left, and the first that is not a listed proxy is the client. With no proxy listed, any client can choose its address.",
      apply([name], { server }) {
        server.settings.remoteIpHeader = headerToken(name, "a header's name").toLowerCase();
      },
    },
    ...proxyDirectives(
      "RemoteIPInternalProxy",
      true,
      "Proxies that may report any address in `RemoteIPHeader`. A name is looked up at start and at each reload. Lines add up. If a proxy is listed as both internal and trusted, the first entry counts, and a vhost's come before the main server's.",
    ),
    ...proxyDirectives(
      "RemoteIPTrustedProxy",
      false,
      "Proxies that may report only public addresses in `RemoteIPHeader`, as a CDN does.",
    ),
    {
      name: "RemoteIPProxiesHeader",
      syntax: "HEADER",
      takes: ONE,
      contexts: SERVER,
      help: "Names a request header that vhostd sets to the trusted proxies which the request came through. Logs and rules can then read it.",
      apply([name], { server }) {
        server.settings.remoteIpProxiesHeader = headerToken(name, "a header's name").toLowerCase();
      },
    },
    {
      name: "RemoteIPProxyProtocol",
      syntax: "On|Off",
      takes: ONE,
      contexts: SERVER,
      default: "Off",
      help: "Whether each connection must begin with a PROXY protocol header, of version 1 or 2, which gives the client's address. In a vhost it holds for that vhost's addresses and ports, and so for every vhost on them.",
      apply([word], { server }) {
        server.settings.proxyProtocol = onOff(word);
      },
    },
    {
      name: "RemoteIPProxyProtocolExceptions",
      syntax: "ADDRESS|NETWORK|NAME ...",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      inheritance: "merged",
      help: "Clients that connect directly, and send no PROXY header.",
      apply(words, { server: { settings }, statement }) {
        const earlier = settings.proxyProtocolExceptions ?? [];
        settings.proxyProtocolExceptions = [...earlier, ...networks(words, statement.at)];
      },
    },
  ],
};
