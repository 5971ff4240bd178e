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
    const told = new Set<unknown>();
    for (const [{ at }, { rules }] of idle) {
      if (told.has(rules.rewriting?.rules)) continue;
      told.add(rules.rewriting?.rules);
      yield {
        at,
        message: "RewriteEngine is off here, so this rule and those beside it never run",
        fix: 'Write "RewriteEngine On" above them, in the same section or file',
      };
    }
  },
};

/** Whether a pattern can only match what begins with a slash. */
function needsFirstSlash({ pattern }: RewriteRule): boolean {
  let outermost = pattern.source.replace(/\\.|\[\^?\]?[^\]]*\]/g, (piece) => (piece === "\\/" ? "/" : "x"));
  while (/\([^()]*\)/.test(outermost)) outermost = outermost.replace(/\([^()]*\)/g, "x");
  return outermost.split("|").every((branch) => /^\^\/(?![?*]|\{0)/.test(branch));
}

/** The rules after such a one see its result, slash and all. */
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
    const told = new Set<string>();
    for (const { rules, folder } of scopesOf(config).all) {
      const { directory, rules: own } = rules.rewriting ?? {};
      if (!directory || !own || !folder?.startsWith(directory)) continue;
      for (const { at, pattern } of neverMatching(own)) {
        if (told.has(keyOf(at))) continue;
        told.add(keyOf(at));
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
