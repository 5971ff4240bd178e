import { addressInHost, asHost, canonicalAddress } from "../../../base/address.ts";
import { dialectOf } from "../../model/dialect.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { bareName, hostName, hostPattern, portNumber, splitUrl } from "../arguments/hosts.ts";
import { commaList, keyword } from "../arguments/values.ts";
import { type Call, type Directive, ONE, ONE_OR_MORE, SERVER, warn } from "../directive.ts";

/** Sets a server's aliases as Apache 1.2 does, where only the last `ServerAlias` line counts. */
function replaceAliases(words: readonly string[], call: Call): void {
  const aliases = words.map((word) => hostPattern(bareName(word, "ServerAlias")));
  const kept = new Set(aliases.map((alias) => alias.toLowerCase()));
  const dropped = call.server.serverAliases.filter((alias) => !kept.has(alias.toLowerCase()));
  if (dropped.length > 0) {
    const message = `This ServerAlias replaces the one above, so ${dropped.join(" ")} no longer counts`;
    warn(call, "alias-replaced", message, "Put all the names on one line");
  }
  call.server.serverAliases = aliases;
}

/**
 * Parses one alias. Apache 2.4 compares an IPv6 address without its brackets, so an alias that has them never
 * matches.
 */
function alias24(word: string): string {
  const address = canonicalAddress(word);
  if (address) return asHost(address);
  const bracketed = word.startsWith("[") && addressInHost(word);
  if (bracketed) throw new DirectiveError("It has brackets", `Write ${bracketed}, without brackets`);
  return hostPattern(bareName(word, "ServerAlias"));
}

/** Adds aliases as Apache 2.4 does. It accepts any word, so one with a scheme or a port is only a warning. */
function addAliases(words: readonly string[], call: Call): void {
  for (const word of words) {
    try {
      call.server.serverAliases.push(alias24(word));
    } catch (error) {
      if (!(error instanceof DirectiveError)) throw error;
      const fix = error.fix ?? "Correct it or remove it";
      warn(call, "alias-never-matches", `No request's host name can fit ${quote(word)}`, fix);
    }
  }
}

export const serverNames: readonly Directive[] = [
  {
    name: "ServerName",
    syntax: "[SCHEME://]NAME[:PORT]",
    takes: ONE,
    contexts: SERVER,
    inheritance: "none",
    help: "The host name that reaches this server and is used in its redirects. PORT has the effect of `Port`, and SCHEME that of `UrlScheme` for this server alone. Under the 1.2 rules, the addresses of the main server's name decide which vhosts are name-based.",
    apply([word], { server, statement }) {
      const { scheme, host, port } = splitUrl(word);
      server.name = hostName(host);
      if (scheme !== undefined) server.scheme = keyword(scheme, ["http", "https"]);
      server.port = port === undefined ? server.portStatement : portNumber(port);
      if (port !== undefined) server.lines.set("Port", statement.at);
      else if (server.port === undefined) server.lines.delete("Port");
    },
  },
  {
    name: "ServerAlias",
    syntax: "PATTERN ...",
    takes: ONE_OR_MORE,
    contexts: SERVER,
    inheritance: "none",
    help: "More names for this vhost, separated by spaces or commas. `*` matches any run of characters, and `?` matches one. Under the 1.2 rules a second line replaces the first. Under the 2.4 rules the lines add up.",
    apply(words, call) {
      const take = dialectOf(call.reader.draft.globals).aliasesAddUp ? addAliases : replaceAliases;
      take(commaList(words), call);
    },
  },
];
