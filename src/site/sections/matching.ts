// Finds the `<Directory>`, `<Files>` and `<Location>` sections that match a path.

import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { hasGlob, matchesGlob } from "../../base/glob.ts";
import { baseName, isSegmentPrefix } from "../../base/paths.ts";
import { remembered } from "../../base/remembered.ts";
import { hasWildcard, matchesWildcard } from "../../base/wildcard.ts";
import type { Dialect } from "../../config/model/dialect.ts";
import { EVERY_OPTION } from "../../config/model/rules/permissions.ts";
import type { Layer, Section } from "../../config/model/rules/rules.ts";
import { chargeWildcard } from "../../lang/pattern/allowance.ts";
import { type Pattern, testPattern } from "../../lang/pattern/pattern.ts";

interface SectionIndex {
  /**
   * The positions in the list of the sections that name each folder. `patterned` has those that may match many
   * folders.
   */
  readonly byFolder: Map<Bytes, number[]>;
  readonly patterned: number[];
}

const indexes = new WeakMap<readonly Section[], SectionIndex>();

function indexOf(sections: readonly Section[]): SectionIndex {
  const index: SectionIndex = { byFolder: new Map(), patterned: [] };
  for (const [place, { pattern }] of sections.entries()) {
    const isPlain = typeof pattern === "string" && !hasGlob(pattern);
    (isPlain ? obtain(index.byFolder, pattern, () => []) : index.patterned).push(place);
  }
  return index;
}

/** Returns the `<Directory>` sections that may match a folder, in file order. */
export function directoryCandidates(lists: readonly Section[][], folder: Bytes): Section[] {
  return lists.flatMap((sections) => {
    const { byFolder, patterned } = obtain(indexes, sections, () => indexOf(sections));
    return [...(byFolder.get(folder) ?? []), ...patterned]
      .sort((a, b) => a - b)
      .flatMap((place) => sections[place] ?? []);
  });
}

/**
 * Returns whether a `<Directory>` matches a folder, which ends with a slash. Under 1.2 a regular expression may
 * leave that slash out.
 */
export function matchesDirectory(
  pattern: Bytes | Pattern,
  folder: Bytes,
  { hasGlobSections }: Dialect,
): boolean {
  if (typeof pattern === "string")
    return (hasGlobSections ? matchesGlob : matchesWildcard)(pattern, folder, chargeWildcard);
  return !hasGlobSections && (testPattern(pattern, folder) || testPattern(pattern, folder.slice(0, -1)));
}

/**
 * Returns the regular-expression sections, which 2.4 tries on the whole file name after the walk, those with fewer
 * slashes first.
 */
export function regexDirectories(lists: readonly Section[][]): Section[] {
  const slashes = ({ pattern }: Section): number => (pattern as Pattern).source.split("/").length;
  return directoryCandidates(lists, "")
    .filter(({ pattern }) => typeof pattern !== "string")
    .sort((one, other) => slashes(one) - slashes(other));
}

export function matchesLocation(
  pattern: Bytes | Pattern,
  path: Bytes,
  { hasGlobSections }: Dialect,
): boolean {
  if (typeof pattern !== "string") return testPattern(pattern, path);
  if (hasGlobSections)
    return hasGlob(pattern) ? matchesGlob(pattern, path, chargeWildcard) : isSegmentPrefix(pattern, path);
  return hasWildcard(pattern)
    ? matchesWildcard(pattern, path, chargeWildcard)
    : isSegmentPrefix(pattern, path);
}

export function matchesFiles(section: Section, filename: Bytes, dialect: Dialect): boolean {
  const { pattern } = section;
  if (!dialect.hasGlobSections && !section.isForBaseName)
    return matchesNameOrPath(section, filename, dialect);
  const name = baseName(filename);
  if (typeof pattern !== "string") return testPattern(pattern, name);
  return hasGlob(pattern) ? matchesGlob(pattern, name, chargeWildcard) : pattern === name;
}

const withoutGrants = remembered(
  (section: Section): Section => ({ ...section, layer: onlyRefusing(section.layer) }),
);

/**
 * Returns the `<Files>` sections for a file. Apache 1.2 drops a folder's last slash, so a section that needs the
 * slash may refuse but not grant.
 */
export function sectionsOfFile(sections: readonly Section[], filename: Bytes, dialect: Dialect): Section[] {
  const fitting = sections.filter((section) => matchesFiles(section, filename, dialect));
  if (dialect.hasGlobSections || !/.\/$/.test(filename)) return fitting;
  const needsSlash = (section: Section): boolean =>
    !section.isForBaseName && !matchesFiles(section, filename.slice(0, -1), dialect);
  return fitting.map((section) => (needsSlash(section) ? withoutGrants(section) : section));
}

/** Returns a layer whose access rules are added to those beneath it, and do not replace them. */
function onlyRefusing({ satisfyAny, options, optionsAdded, clients, ...rest }: Layer): Layer {
  const optionsRemoved = (rest.optionsRemoved ?? 0) | ~(options ?? EVERY_OPTION);
  return { ...rest, optionsRemoved, furtherClients: clients, authMerging: "all-of" };
}

/**
 * Matches `<Files>` as Apache 1.2 does, by name or by path. In a folder's rules, a name above that folder counts only
 * if the pattern spells it out.
 */
function matchesNameOrPath({ pattern, within }: Section, filename: Bytes, dialect: Dialect): boolean {
  const path = filename.replace(/(?<=.)\/$/, "");
  const slash = filename.slice(path.length);
  const fits = (name: Bytes): boolean =>
    matchesLocation(pattern, name, dialect) ||
    (slash !== "" && matchesLocation(pattern, name + slash, dialect));
  const relative = within === undefined ? undefined : pathFrom(within, path, dialect);
  if (within !== undefined && relative === undefined) return isFullPath(pattern, path) && fits(path);
  if (matchesLocation(pattern, baseName(path), dialect)) return true;
  if (relative === undefined) return fits(path);
  // A NUL stands for the folders above: a wildcard can cross it, but no name matches it.
  return (
    fits(relative) ||
    (fits(path) &&
      (fits(`/${relative}`) ||
        fits(`/\0/${relative}`) ||
        isFullPath(pattern, path.slice(0, -relative.length - 1))))
  );
}

function isFullPath(pattern: Bytes | Pattern, folder: Bytes): boolean {
  if (typeof pattern === "string") return pattern.startsWith("/");
  const plain = pattern.source.replaceAll("\\", "");
  return plain.startsWith("^/") || plain.includes(folder);
}

/** Returns the part of a path beneath the first of its folders that matches. */
function pathFrom(folder: Bytes | Pattern, path: Bytes, dialect: Dialect): Bytes | undefined {
  for (let end = 1; end > 0; end = path.indexOf("/", end) + 1) {
    if (matchesDirectory(folder, path.slice(0, end), dialect)) return path.slice(end);
  }
  return undefined;
}
