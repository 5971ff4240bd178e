// The phases that find the rules in force.

import type { Bytes } from "../../base/bytes.ts";
import { baseName, folderOf } from "../../base/paths.ts";
import type { Rules, Section } from "../../config/model/rules/rules.ts";
import { matchPattern } from "../../lang/pattern/pattern.ts";
import { Refusal } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import type { Disk } from "./disk.ts";
import { applyIfs } from "./if.ts";
import { applySections } from "./merge.ts";
import { rulesForBackend } from "./proxy.ts";
import { matchesLocation, sectionsOfFile } from "./sections.ts";

/** Lays the `<Location>` sections over some rules, and then the `<If>` ones. They count before a URL has a file, and again after. */
export function applyLocations(round: Round, rules: Rules): undefined {
  const { server, path, dialect } = round;
  const { locations } = server.lists;
  if (locations.length > 0 && round.locations?.path !== path)
    round.locations = {
      path,
      sections: locations.filter(({ pattern }) => matchesLocation(pattern, path, dialect)),
    };
  round.rules = round.locations ? applySections(rules, round.locations.sections) : rules;
  if (round.locations) setCaptures(round, round.locations.sections, path);
  applyIfs(round);
}

/** A section's named groups become variables. */
function setCaptures(round: Round, sections: readonly Section[], text: Bytes): void {
  for (const { captures, pattern } of sections) {
    if (!captures || typeof pattern === "string") continue;
    const groups = matchPattern(pattern, text)?.groups;
    for (const [name, number] of captures)
      if (groups?.[number] !== undefined) round.setEnv(name, groups[number]);
  }
}

/** Apache does not walk again to an index, a fallback or an error document in the folder that it is in. */
function standsInBeside({ cause, previous, filename = "" }: Round): boolean {
  return (
    (cause === "index" || cause === "fallback" || cause === "error-document") &&
    folderOf(previous?.filename ?? "") === folderOf(filename)
  );
}

/** Finds what is at the file name, and its rules: folders first, then `<Files>`, then `<Location>`. */
export function locate(round: Round, disk: Disk): Refusal | undefined {
  if (round.proxy) return applyLocations(round, rulesForBackend(round, round.proxy));
  const mapped = round.filename as Bytes;
  const walked = disk.walk(round.server, mapped);
  const { filename, found, last } = walked;
  round.folderRules = walked.rules;
  round.filename = filename;
  round.pathInfo = mapped.slice(filename.length);
  round.sectionsForFile = standsInBeside(round) ? (round.previous?.sectionsForFile ?? []) : walked.forFile;
  const rules = applySections(applySections(walked.rules, round.sectionsForFile), last);
  const files = sectionsOfFile(rules.files, filename, round.dialect);
  const isRefused = found instanceof Refusal;
  if (isRefused && round.dialect.hasGlobSections) return found;
  if (!isRefused) round.entry = found;
  if (!found) round.missing = filename;
  setCaptures(round, last, filename);
  setCaptures(round, files, baseName(filename));
  applyLocations(round, applySections(rules, files));
  return isRefused ? found : undefined;
}
