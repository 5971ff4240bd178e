import type { Bytes } from "../base/bytes.ts";
import { baseName, isSegmentPrefix } from "../base/paths.ts";
import { hasWildcard, matchesWildcard } from "../base/wildcard.ts";
import { mergeRules, type Rules, type Section } from "../config/rules.ts";

export function applySections(rules: Rules, sections: readonly Section[]): Rules {
  return sections.reduce((merged, { layer }) => mergeRules(merged, layer), rules);
}

/** `folder` ends with a slash, as a plain pattern does. A regular expression may be written either way. */
export function matchesDirectory({ pattern }: Section, folder: Bytes): boolean {
  if (typeof pattern === "string") return matchesWildcard(pattern, folder);
  return pattern.test(folder) || pattern.test(folder.slice(0, -1));
}

function matchesPath(pattern: Bytes | RegExp, path: Bytes): boolean {
  if (typeof pattern !== "string") return pattern.test(path);
  return hasWildcard(pattern) ? matchesWildcard(pattern, path) : isSegmentPrefix(pattern, path);
}

export function applyFiles(rules: Rules, filename: Bytes): Rules {
  if (rules.files.length === 0) return rules;
  const matching = rules.files.filter(
    ({ pattern, folder }) =>
      matchesPath(pattern, baseName(filename)) ||
      matchesPath(pattern, filename) ||
      (folder !== undefined &&
        filename.startsWith(folder) &&
        matchesPath(pattern, filename.slice(folder.length))),
  );
  return applySections(rules, matching);
}

export function applyLocations(rules: Rules, locations: readonly Section[], path: Bytes): Rules {
  if (locations.length === 0) return rules;
  return applySections(
    rules,
    locations.filter(({ pattern }) => matchesPath(pattern, path)),
  );
}
