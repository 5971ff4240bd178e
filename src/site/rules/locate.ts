// The phases that find the rules in force.

import type { Bytes } from "../../base/bytes.ts";
import { baseName, folderOf } from "../../base/paths.ts";
import type { Rules, Section } from "../../config/model/rules/rules.ts";
import { matchPattern } from "../../lang/pattern/pattern.ts";
import { Refusal } from "../refusal.ts";
import { holds } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { matchesLocation, sectionsOfFile } from "../sections/matching.ts";
import { applyLayers, applySections } from "../sections/merge.ts";
import { rulesForBackend } from "./proxy.ts";

/**
 * Merges the `<Location>` sections into some rules, and then the `<If>` ones. This runs before a URL has a file, and
 * again after.
 */
export function applyLocations(request: InternalRequest, rules: Rules): undefined {
  const { server, path, dialect } = request;
  const { locations } = server.lists;
  if (locations.length > 0 && request.locations?.path !== path)
    request.locations = {
      path,
      sections: locations.filter(({ pattern }) => matchesLocation(pattern, path, dialect)),
    };
  request.rules = request.locations ? applySections(rules, request.locations.sections) : rules;
  if (request.locations) setCaptures(request, request.locations.sections, path);
  applyIfs(request);
}

/** Sets a `MATCH_` variable for each named group in the sections' patterns. */
function setCaptures(request: InternalRequest, sections: readonly Section[], text: Bytes): void {
  for (const { captures, pattern } of sections) {
    if (!captures || typeof pattern === "string") continue;
    const groups = matchPattern(pattern, text)?.groups;
    for (const [name, number] of captures)
      if (groups?.[number] !== undefined) request.setEnv(name, groups[number]);
  }
}

/**
 * Returns whether this is an index, a fallback or an error document in the previous request's folder. Apache does
 * not walk to those again.
 */
function standsInBeside({ cause, previous, filename = "" }: InternalRequest): boolean {
  return (
    (cause === "index" || cause === "fallback" || cause === "error-document") &&
    folderOf(previous?.filename ?? "") === folderOf(filename)
  );
}

/** Finds what is at the file name, and its rules: folders first, then `<Files>`, then `<Location>`. */
export function locate(request: InternalRequest): Refusal | undefined {
  if (request.proxy) return applyLocations(request, rulesForBackend(request, request.proxy));
  const mapped = request.filename as Bytes;
  const walked = request.inputs.walk(mapped);
  const { filename, found, last } = walked;
  request.filename = filename;
  request.pathInfo = mapped.slice(filename.length);
  request.sectionsForFile = standsInBeside(request)
    ? (request.previous?.sectionsForFile ?? [])
    : walked.forFile;
  const rules = applySections(applySections(walked.rules, request.sectionsForFile), last);
  const files = sectionsOfFile(rules.files, filename, request.dialect);
  const isRefused = found instanceof Refusal;
  if (isRefused && request.dialect.hasGlobSections) return found;
  if (!isRefused) request.entry = found;
  if (!found) request.missing = filename;
  setCaptures(request, last, filename);
  setCaptures(request, files, baseName(filename));
  applyLocations(request, applySections(rules, files));
  return isRefused ? found : undefined;
}

/** Merges the `<If>` sections that hold into the rules. As in Apache, nested ones come after all the outer ones. */
function applyIfs(request: InternalRequest): undefined {
  for (let chains = request.rules.ifs; chains.length > 0; ) {
    const layers = chains.flatMap(
      (chain) => chain.find(({ condition }) => holds(request, condition))?.layer ?? [],
    );
    request.rules = applyLayers(request.rules, layers);
    chains = layers.flatMap(({ ifs }) => ifs ?? []);
    request.hasNestedIfs ||= chains.length > 0;
  }
}
