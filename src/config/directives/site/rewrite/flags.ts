import { toBytes } from "../../../../base/bytes.ts";
import { isRedirect } from "../../../../http/status.ts";
import type { RuleFlags, Template } from "../../../../lang/rewrite/rule.ts";
import { isCgiName } from "../../../model/rules/cgi.ts";
import { isDefaultHandler } from "../../../model/rules/handlers.ts";
import { isModPhpName } from "../../../model/rules/php.ts";
import { DirectiveError, quote } from "../../../problem.ts";
import { integer } from "../../arguments/values.ts";
import { redirectStatus } from "../redirects.ts";

/** Parses `[A,B=C]` into names in lower case, each with its value or an empty string. */
export function flagList(word: string | undefined): [name: string, value: string][] {
  if (word === undefined) return [];
  if (!/^\[.*\]$/s.test(word)) {
    throw new DirectiveError(
      `${quote(word)} is not a list of flags`,
      "Write flags as [R=301,L], with no spaces, and put quotes around an argument that holds any",
    );
  }
  return word
    .slice(1, -1)
    .split(",")
    .filter((flag) => flag.trim() !== "")
    .map((flag) => {
      const [name = "", ...value] = flag.trim().split("=");
      return [name.toLowerCase(), value.join("=")];
    });
}

type Flag = (value: string, earlier: RuleFlags, template: (source: string) => Template) => RuleFlags;

function redirect(value: string): RuleFlags {
  const status = value === "" ? 302 : redirectStatus(value);
  return isRedirect(status) ? { redirect: status } : { status, skipsSubrequests: true };
}

/**
 * `[N]` restarts the rules at most this often. That is enough to replace a URL's characters one by one, and takes
 * little time.
 */
const MAX_RUNS = 1000;

/** Maps the short and the long name of each `RewriteRule` flag to its meaning. */
const FLAGS: Readonly<Record<string, Flag>> = {
  b: (value, { escapes }) => ({ escapes: { ...escapes, only: value ? toBytes(value) : undefined } }),
  bctls: (_, { escapes }) => ({ escapes: { ...escapes, onlyControls: true } }),
  bne: (value) => ({ unescaped: toBytes(value) }),
  "bnp backrefnoplus": () => ({ spaceIsPercent: true }),
  "c chain": () => ({ isChained: true }),
  "co cookie": (value, { cookies = [] }, template) => ({ cookies: [...cookies, template(value)] }),
  "dpi discardpath": () => ({ discardsPathInfo: true }),
  "e env": (value, { env = [] }, template) => ({ env: [...env, template(value)] }),
  end: (_, { stop }) => ({ stop: stop === "passthrough" ? stop : "end" }),
  "f forbidden": () => ({ status: 403 }),
  "g gone": () => ({ status: 410 }),
  "h handler": (handler) =>
    isModPhpName(handler) ||
    isCgiName(handler) ||
    isDefaultHandler(handler) ||
    /^(proxy:|type-map$)/i.test(handler)
      ? { handler }
      : { unsupported: "H" },
  "l last": (_, { stop }) => ({ stop: stop ?? "last" }),
  "n next": (value) => ({ maxRuns: value ? Math.min(integer(value, 1), MAX_RUNS) : MAX_RUNS }),
  "nc nocase": () => ({ ignoresCase: true }),
  "ne noescape": () => ({ noEscape: true }),
  "ns nosubreq": () => ({ skipsSubrequests: true }),
  "p proxy": () => ({ proxies: true }),
  "pt passthrough": () => ({ stop: "passthrough" }),
  "qsa qsappend": () => ({ appendsQuery: true }),
  "qsd qsdiscard": () => ({ discardsQuery: true }),
  "qsl qslast": () => ({ splitsAtLastQuery: true }),
  "r redirect": redirect,
  "s skip": (value) => ({ skip: integer(value, 0) }),
  "t type": (value, _, template) => ({ type: template(value) }),
  unsafeprefixstat: () => ({ trustsPrefix: true }),
  unsafeallow3f: () => ({ mayBorrowQuery: true }),
  // The `UNC` flag only concerns paths on Windows.
  unc: () => ({}),
};

const BY_NAME: ReadonlyMap<string, Flag> = new Map(
  Object.entries(FLAGS).flatMap(([names, flag]) => names.split(" ").map((name) => [name, flag])),
);

export function ruleFlags(word: string | undefined, template: (source: string) => Template): RuleFlags {
  const flags: RuleFlags = {};
  for (const [name, value] of flagList(word)) {
    const flag = BY_NAME.get(name);
    if (!flag)
      throw new DirectiveError(
        `${quote(name.toUpperCase())} is not a flag of RewriteRule`,
        "vhostd -L lists them",
      );
    Object.assign(flags, flag(value, flags, template));
  }
  if (flags.proxies) flags.stop ??= "last";
  return flags;
}
