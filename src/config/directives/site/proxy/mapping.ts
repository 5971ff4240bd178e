// The lines that say which URLs go to which back end.
import { type Bytes, toBytes } from "../../../../base/bytes.ts";
import { hasGlob } from "../../../../base/glob.ts";
import type { Pattern } from "../../../../lang/pattern/pattern.ts";
import { type ProxyLists, splitSocket, workerName } from "../../../model/proxy.ts";
import type { ProxyPass } from "../../../model/rules/proxy.ts";
import { DirectiveError, quote, Unsupported } from "../../../problem.ts";
import { regularExpression } from "../../arguments/regex.ts";
import { onOff } from "../../arguments/values.ts";
import { type Args, type Call, type Directive, ONE, ONE_OR_MORE, SERVER, warn } from "../../directive.ts";
import { readSection } from "../sections.ts";
import { readBackendUrl, readParameters } from "./parameters.ts";
import { proxyingOf } from "./settings.ts";

const FLAG = /^(nocanon|noquery|interpolate)$/i;

function listsOf({ server }: Call): ProxyLists {
  server.lists.proxy ??= { passes: [], sections: [], workers: [] };
  return server.lists.proxy;
}

/** Returns what a `ProxyPass` matches, and its remaining words. In a `<Location>`, it matches the section's path. */
function readSource(words: readonly string[], call: Call, isMatch: boolean): [Bytes | Pattern, string[]] {
  const { section, statement } = call;
  const hasTilde = words[0] === "~";
  const rest = words.slice(hasTilde ? 1 : 0);
  const source = section ? section.pattern : (rest.shift() ?? "");
  if (section && rest[0]?.startsWith("/"))
    throw new DirectiveError(`${statement.name} takes no path inside <Location>`, `Remove ${quote(rest[0])}`);
  if (rest.length === 0)
    throw new DirectiveError(`${statement.name} lacks an argument`, "Write a path, and then a URL or !");
  // As in Apache, a section's path is a pattern if it has a wildcard, whichever kind of section it is.
  if (isMatch || hasTilde || (section && hasGlob(source))) return [regularExpression(source), rest];
  if (!source.startsWith("/")) {
    const fix = "Write a path that begins with a slash, or use ProxyPassMatch";
    warn(call, "never-matches", `${statement.name} takes ${quote(source)} as the start of a path`, fix);
  }
  return [toBytes(source.replace(/\/{2,}/g, "/")), rest];
}

function addPass(words: readonly string[], call: Call, isMatch: boolean): void {
  const [from, [target = "", ...rest]] = readSource(words, call, isMatch);
  const { at } = call.statement;
  const flags = rest.filter((word) => FLAG.test(word)).map((word) => word.toLowerCase());
  if (flags.includes("interpolate") && words.some((word) => word.includes("${")))
    throw new Unsupported("vhostd does not support interpolate", "Use RewriteRule with %{ENV:NAME} and [P]");
  const [url, socket] = target === "!" ? [] : readBackendUrl(target, call, typeof from !== "string");
  const parameters = {
    ...socket,
    ...readParameters(
      rest.filter((word) => !FLAG.test(word)),
      call,
    ),
  };
  const pass: ProxyPass = { at, from, url, parameters, keepsSpelling: flags.includes("nocanon") };
  const lists = listsOf(call);
  if (call.section) proxyingOf(call).pass = pass;
  else lists.passes.push(pass);
  if (url !== undefined) lists.workers.push({ at, name: workerName(url.replace(/\$\d.*/s, "")), parameters });
}

function addWorker(word: string, words: readonly string[], call: Call, balancer?: Bytes): void {
  // A pattern's parameters count for the URLs that begin with its plain part.
  const plain = word
    .replace(/^\^/, "")
    .replaceAll("\\.", ".")
    .replace(/(\.?\*|\(|\$\d).*/s, "");
  if (plain === "") {
    warn(
      call,
      "never-matches",
      `${quote(word)} names no back end, so these parameters do nothing`,
      "Name one by its URL",
    );
    return;
  }
  const [url, socket] = readBackendUrl(plain, call);
  const parameters = { ...socket, ...readParameters(words, call) };
  listsOf(call).workers.push({ at: call.statement.at, name: workerName(url), parameters, balancer });
}

function addSection(words: readonly string[], call: Call, isMatch: boolean): void {
  const isRegex = isMatch || words[0] === "~";
  const [written = "", ...parameters] = words.slice(words[0] === "~" ? 1 : 0);
  const pattern = written.replace(/^proxy:/i, "");
  const args = (isRegex ? ["~", pattern] : [pattern]) as readonly string[] as Args;
  listsOf(call).sections.push(readSection(args, call, "proxy", (word) => splitSocket(toBytes(word))[1]));
  if (parameters.length > 0) addWorker(pattern, parameters, call);
}

/** Returns the URL that a line is about, and its other words. The URL is the enclosing `<Proxy>`'s, or the first word. */
function withSubject([first, ...rest]: Args, { section }: Call): [string, readonly string[]] {
  return section ? [section.pattern, [first, ...rest]] : [first, rest];
}

function addMember(words: Args, call: Call): void {
  const [balancer, [member, ...parameters]] = withSubject(words, call);
  if (!/^balancer:\/\/[^/]/i.test(balancer) || member === undefined || /^balancer:/i.test(member))
    throw new DirectiveError(
      "BalancerMember needs a balancer, and a back end's URL",
      'Put BalancerMember URL inside <Proxy "balancer://NAME">',
    );
  addWorker(member, parameters, call, workerName(toBytes(balancer.replace(/\*$/, ""))));
}

function inheritance(name: string, key: "inheritsPasses" | "inheritsBalancers", other: string): Directive {
  return {
    name,
    syntax: "On|Off",
    takes: ONE,
    contexts: SERVER,
    default: "On",
    help: `If this and \`${other}\` are both \`Off\`, a vhost lacks the main server's balancers and parameters. As in Apache, it always has the main server's \`ProxyPass\` lines.`,
    apply([word], call) {
      listsOf(call)[key] = onOff(word);
    },
  };
}

const MERGED = { takes: ONE_OR_MORE, inheritance: "merged" } as const;

export const MAPPING: readonly Directive[] = [
  {
    ...MERGED,
    name: "ProxyPass",
    syntax: "[/PREFIX] URL|! [nocanon] [KEY=VALUE ...]",
    contexts: [...SERVER, "location"],
    help: "Sends a prefix to a back end at `http://`, `https://`, `ws://`, `wss://`, `fcgi://`, `uwsgi://`, `balancer://` or `unix:PATH|URL`. `!` keeps it here. The first line to match wins: a `<Location>`'s, then the main server's, then the vhost's. `nocanon` sends the path as the client spelt it.",
    apply: (words, call) => addPass(words, call, false),
  },
  {
    ...MERGED,
    name: "ProxyPassMatch",
    syntax: "[REGEX] URL|! [nocanon] [KEY=VALUE ...]",
    contexts: [...SERVER, "location"],
    help: "`ProxyPass` for the paths that match. `$1` in the URL is a group. With none, the whole path is added.",
    apply: (words, call) => addPass(words, call, true),
  },
  {
    ...MERGED,
    name: "<Proxy>",
    syntax: "URL|WILDCARD [KEY=VALUE ...]",
    contexts: SERVER,
    help: "Settings for the requests whose back end's URL begins so. It stands in for `<Directory>`, which they never meet.",
    apply: (words, call) => addSection(words, call, false),
  },
  {
    ...MERGED,
    name: "<ProxyMatch>",
    syntax: "REGEX",
    contexts: SERVER,
    help: "`<Proxy>` for the URLs that match.",
    apply: (words, call) => addSection(words, call, true),
  },
  {
    ...MERGED,
    name: "ProxySet",
    syntax: "[URL] KEY=VALUE ...",
    contexts: [...SERVER, "proxy"],
    help: "Parameters for the URLs that begin so. A back end takes `timeout`, `connectiontimeout`, `ttl`, `retry`, `disablereuse`, `enablereuse` and `upgrade`. A balancer takes `lbmethod`, `stickysession`, `stickysessionsep`, `scolonpathdelim`, `nofailover` and `failonstatus`. Those that size Apache's pools have no effect.",
    apply: (words, call) => addWorker(...withSubject(words, call), call),
  },
  {
    ...MERGED,
    name: "BalancerMember",
    syntax: "[balancer://NAME] URL [KEY=VALUE ...]",
    contexts: [...SERVER, "proxy"],
    help: "Adds a back end to a balancer. It also takes `loadfactor`, `route`, `lbset`, and `status=`: `+H` for a hot standby, `+R` for a hot spare, `+N` for one that is draining, `+D` for one that is disabled.",
    apply: addMember,
  },
  inheritance("ProxyPassInherit", "inheritsPasses", "BalancerInherit"),
  inheritance("BalancerInherit", "inheritsBalancers", "ProxyPassInherit"),
];
