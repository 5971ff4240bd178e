import { remembered } from "../../../base/remembered.ts";
import type { Server } from "../../../config/model/config.ts";
import type { Rules } from "../../../config/model/rules/rules.ts";
import type { RewriteRule, Template } from "../../../lang/rewrite/rule.ts";
import { mention } from "../../words/servers.ts";
import type { Check } from "../finding.ts";
import { keyOf, scopesOf } from "./scopes.ts";

function rulesOf({ rewriting }: Rules): readonly RewriteRule[] {
  return rewriting?.rules ?? [];
}

export const rewriteOff: Check = {
  code: "rewrite-off",
  severity: "warning",
  *find({ config }) {
    const idle = scopesOf(config).neverUseful(rulesOf, ({ rules }) => rules.rewriting?.isOn === true);
    const reported = new Set<unknown>();
    for (const [{ at }, { rules }] of idle) {
      if (reported.has(rules.rewriting?.rules)) continue;
      reported.add(rules.rewriting?.rules);
      yield {
        at,
        message: "RewriteEngine is off here, so this rule and those beside it never run",
        fix: 'Write "RewriteEngine On" above them, in the same section or file',
      };
    }
  },
};

/** Returns whether a pattern can only match what begins with a slash. */
function needsFirstSlash({ pattern }: RewriteRule): boolean {
  let outermost = pattern.source.replace(/\\.|\[\^?\]?[^\]]*\]/g, (piece) => (piece === "\\/" ? "/" : "x"));
  while (/\([^()]*\)/.test(outermost)) outermost = outermost.replace(/\([^()]*\)/g, "x");
  return outermost.split("|").every((branch) => /^\^\/(?![?*]|\{0)/.test(branch));
}

/** Returns whether a rule may pass on a URL that begins with a slash, which the rules after it would then see. */
function mayLeaveSlash({ substitution, flags }: RewriteRule): boolean {
  const [start] = substitution ?? [];
  return (
    start !== undefined &&
    !flags.stop &&
    !flags.status &&
    !flags.redirect &&
    (typeof start !== "string" || start.startsWith("/"))
  );
}

const neverMatching = remembered((rules: readonly RewriteRule[]) => {
  const end = rules.findIndex((rule) => mayLeaveSlash(rule) && !needsFirstSlash(rule));
  return rules.slice(0, end < 0 ? undefined : end).filter(needsFirstSlash);
});

export const rewriteSlash: Check = {
  code: "rewrite-slash",
  severity: "warning",
  *find({ config }) {
    const reported = new Set<string>();
    for (const { rules, folder } of scopesOf(config).all) {
      const { directory, rules: own } = rules.rewriting ?? {};
      if (!directory || !own || !folder?.startsWith(directory)) continue;
      for (const { at, pattern } of neverMatching(own)) {
        if (reported.has(keyOf(at))) continue;
        reported.add(keyOf(at));
        yield {
          at,
          message: "In a folder, a rule sees the path with no first slash, so this pattern never matches",
          fix: `Write ${pattern.source.replace(/\^\\?\//, "^")}, with the path from this folder`,
        };
      }
    }
  },
};

function mapsIn(template: Template | undefined): string[] {
  return (template ?? []).flatMap((part) =>
    typeof part === "object" && "fallback" in part
      ? [part.name, ...mapsIn(part.key), ...mapsIn(part.fallback)]
      : [],
  );
}

const mapUses = remembered((rules: readonly RewriteRule[]) =>
  rules
    .flatMap(({ at, substitution, conditions, flags }) => [
      {
        at,
        names: [substitution, flags.type, ...(flags.env ?? []), ...(flags.cookies ?? [])].flatMap(mapsIn),
      },
      ...conditions.map((condition) => ({ at: condition.at, names: mapsIn(condition.subject) })),
    ])
    .filter(({ names }) => names.length > 0),
);

export const rewriteMapMissing: Check = {
  code: "rewrite-map-missing",
  severity: "warning",
  *find({ config }) {
    const missing = (names: readonly string[], server: Server): string | undefined =>
      names.find((name) => !server.lookupDefaults.rewriting?.maps.has(name));
    const lines = scopesOf(config).neverUseful(
      ({ rewriting }) => (rewriting ? mapUses(rewriting.rules) : []),
      ({ server }, { names }) => missing(names, server) === undefined,
    );
    for (const [{ at, names }, { server }] of lines) {
      const name = missing(names, server);
      yield {
        at,
        message: `${mention(server)} has no RewriteMap ${name}, so the lookup finds nothing`,
        fix: `Add "RewriteMap ${name} txt:FILE" to that server. A vhost with rewriting of its own has the main server's maps only under RewriteOptions Inherit`,
      };
    }
  },
};
