import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { baseName, isSegmentPrefix } from "../../base/paths.ts";
import { hasWildcard, matchesWildcard } from "../../base/wildcard.ts";
import { mergeRules, type Rules, type Section } from "../../config/model/rules.ts";
import { type Pattern, testPattern } from "../../pattern/pattern.ts";

export function applySections(rules: Rules, sections: readonly Section[]): Rules {
  return sections.reduce((merged, { layer }) => mergeRules(merged, layer), rules);
}

interface SectionIndex {
  /** Places in the list: of the sections that name one folder, and of those that may fit many. */
  readonly byFolder: Map<Bytes, number[]>;
  readonly patterned: number[];
}

const indexes = new WeakMap<readonly Section[], SectionIndex>();

function indexOf(sections: readonly Section[]): SectionIndex {
  const index: SectionIndex = { byFolder: new Map(), patterned: [] };
  for (const [place, { pattern }] of sections.entries()) {
    const isPlain = typeof pattern === "string" && !hasWildcard(pattern);
    (isPlain ? obtain(index.byFolder, pattern, () => []) : index.patterned).push(place);
  }
  indexes.set(sections, index);
  return index;
}

/** The `<Directory>` sections that are worth trying on a folder, in file order. */
export function directoryCandidates(sections: readonly Section[], folder: Bytes): Section[] {
  const { byFolder, patterned } = indexes.get(sections) ?? indexOf(sections);
  return [...(byFolder.get(folder) ?? []), ...patterned]
    .sort((a, b) => a - b)
    .flatMap((place) => sections[place] ?? []);
}

/** `folder` ends with a slash, as a plain pattern does. A regular expression may be written either way. */
export function matchesDirectory({ pattern }: Section, folder: Bytes): boolean {
  if (typeof pattern === "string") return matchesWildcard(pattern, folder);
  return testPattern(pattern, folder) || testPattern(pattern, folder.slice(0, -1));
}

function matchesPath(pattern: Bytes | Pattern, path: Bytes): boolean {
  if (typeof pattern !== "string") return testPattern(pattern, path);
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
