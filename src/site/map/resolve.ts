import type { Stats } from "node:fs";
import { type Bytes, toText } from "../../base/bytes.ts";
import { baseName } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import type { Rules } from "../../config/model/rules.ts";
import { resolvePath } from "../../http/path.ts";
import { type Representation, represent } from "../content/types.ts";
import type { Forbidden } from "../guard/never-served.ts";
import { Refusal } from "../refusal.ts";
import { applyFiles, applyLocations } from "../rules/sections.ts";
import type { Tree } from "../rules/walk.ts";
import type { Resource } from "./resource.ts";
import { findRedirect, scriptRefusal, translate } from "./translate.ts";

export interface Surroundings {
  readonly forbidden: Forbidden;
  readonly mimeTypes: ReadonlyMap<Bytes, Bytes>;
  treeOf(server: Server): Tree;
}

const BAD_PATHS = {
  400: new Refusal(400, "The path has a bad escape, or climbs above the root"),
  404: new Refusal(404, "The path holds an encoded slash or NUL"),
};

const OWNER_MAY_EXECUTE = 0o100;

/** From a target's path to what is there, and the rules that hold for it. */
export function resolveResource(server: Server, encodedPath: Bytes, surroundings: Surroundings): Resource {
  const { lookupDefaults, lists } = server;
  const path = resolvePath(encodedPath);
  if (typeof path === "number") return unreachable(encodedPath, undefined, lookupDefaults, BAD_PATHS[path]);
  const mapped = translate(server, path);
  if (mapped instanceof Refusal) {
    return unreachable(path, undefined, applyLocations(lookupDefaults, lists.locations, path), mapped);
  }

  const { filename, found, isGuarded, rules: folderRules } = surroundings.treeOf(server).walk(mapped);
  const rules = applyLocations(applyFiles(folderRules, filename), lists.locations, path);
  if (found instanceof Refusal) return unreachable(path, filename, rules, found);

  const refusal =
    findRedirect(rules.redirects, path) ?? forbid(path, filename, rules, surroundings.forbidden);
  if (refusal) return { kind: "refused", path, filename, rules, refusal };
  if (found === "folder") return { kind: "folder", path, filename, rules };
  if (found === "missing") {
    return {
      kind: "missing",
      path,
      filename: mapped,
      rules,
      refusal: new Refusal(404, `There is no ${toText(mapped)}`),
    };
  }

  const representation = represent(filename, rules, surroundings.mimeTypes);
  const unfit = forbidFile(filename, found, representation, rules);
  if (unfit) return { kind: "refused", path, filename, rules, refusal: unfit };
  return {
    kind: "file",
    path,
    filename,
    rules,
    stats: found,
    representation,
    isGuarded,
    content: undefined,
    response: undefined,
  };
}

function unreachable(path: Bytes, filename: Bytes | undefined, rules: Rules, refusal: Refusal): Resource {
  return { kind: "unreachable", path, filename, rules, refusal };
}

function forbid(path: Bytes, filename: Bytes, rules: Rules, forbidden: Forbidden): Refusal | undefined {
  if (forbidden.isPrivate(path, baseName(filename))) {
    return new Refusal(403, `${toText(filename)} has a name that is never served`);
  }
  if (rules.handler) return scriptRefusal(filename, "SetHandler");
  return forbidden.isInScriptFolder(filename) ? scriptRefusal(filename, "ScriptAlias") : undefined;
}

function forbidFile(
  filename: Bytes,
  stats: Stats,
  { runBy, essence }: Representation,
  rules: Rules,
): Refusal | undefined {
  if (!stats.isFile()) return new Refusal(403, `${toText(filename)} is not a regular file`);
  if (runBy) return scriptRefusal(filename, runBy);
  const isParsed = rules.xBitHack && essence === "text/html" && (stats.mode & OWNER_MAY_EXECUTE) !== 0;
  return isParsed ? scriptRefusal(filename, "XBitHack") : undefined;
}
