// The phases that find the rules in force.

import type { Bytes } from "../../base/bytes.ts";
import { folderOf } from "../../base/paths.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { Refusal } from "../request/refusal.ts";
import type { Round } from "../request/round.ts";
import type { Disk } from "./disk.ts";
import { applySections } from "./merge.ts";
import { rulesForBackend } from "./proxy.ts";
import { matchesLocation, sectionsOfFile } from "./sections.ts";

/** Lays the `<Location>` sections over some rules. They count before a URL has a file, and again after. */
export function applyLocations(round: Round, rules: Rules): undefined {
  const { server, path, dialect } = round;
  const { locations } = server.lists;
  if (locations.length > 0 && round.locations?.path !== path)
    round.locations = {
      path,
      sections: locations.filter(({ pattern }) => matchesLocation(pattern, path, dialect)),
    };
  round.rules = round.locations ? applySections(rules, round.locations.sections) : rules;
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
  round.filename = filename;
  round.pathInfo = mapped.slice(filename.length);
  round.sectionsForFile = standsInBeside(round) ? (round.previous?.sectionsForFile ?? []) : walked.forFile;
  const rules = applySections(applySections(walked.rules, round.sectionsForFile), last);
  const files = sectionsOfFile(rules.files, filename, round.dialect);
  const isRefused = found instanceof Refusal;
  if (isRefused && round.dialect.hasGlobSections) return found;
  applyLocations(round, applySections(rules, files));
  if (isRefused) return found;
  round.entry = found;
  return undefined;
}
