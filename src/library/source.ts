// Turns the library's options into a configuration's source, and its errors into a `ConfigError`.
import { resolve } from "node:path";
import { findingJson, findingsOf } from "../cli/commands/check.ts";
import { DEFAULT_FILE, errorLines } from "../cli/source.ts";
import type { Loaded } from "../config/load.ts";
import type { Config } from "../config/model/config.ts";
import { RULE_SETS } from "../config/model/rule-set.ts";
import type { Source } from "../config/read/source.ts";
import type { ConfigError, Options } from "./types.ts";

const OPTION_NAMES = ["config", "root", "file", "rules", "logger"];

/** Checks the options, since a misspelt one would quietly leave a test on another configuration. */
export function sourceOf(options: Options, otherNames: readonly string[] = []): Source {
  if (typeof options !== "object" || options === null) throw new TypeError("The options must be an object.");
  const names = [...OPTION_NAMES, ...otherNames];
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown) throw new TypeError(`There is no option "${unknown}". The options are ${names.join(", ")}.`);
  const { config: text, root = ".", file, rules, logger } = options;
  for (const [name, value] of Object.entries({ config: text, root, file }))
    if (value !== undefined && typeof value !== "string") throw new TypeError(`"${name}" must be a string.`);
  if (text !== undefined && file !== undefined) throw new TypeError('Give "config" or "file", but not both.');
  if (rules !== undefined && !RULE_SETS.includes(rules))
    throw new TypeError(`"rules" must be one of the strings ${RULE_SETS.join(", ")}.`);
  if (logger !== undefined && typeof logger?.isLevelEnabled !== "function")
    throw new TypeError('"logger" must be a pino logger.');
  const name = text === undefined ? (file ?? DEFAULT_FILE) : "(config)";
  return { root: resolve(root), file: name, text, rules, env: process.env };
}

/** Returns the value as `--json` would print it, without its undefined fields. */
export function asJson<Result>(value: object): Result {
  return JSON.parse(JSON.stringify(value));
}

export function configError(lines: readonly string[], loaded: Loaded): ConfigError {
  const findings = asJson<ConfigError["findings"]>(findingsOf(loaded).map(findingJson));
  return Object.assign(new Error(lines.join("\n")), { name: "ConfigError" as const, findings });
}

export function configOrThrow(loaded: Loaded): Config {
  if (!loaded.config) throw configError(errorLines(loaded.problems), loaded);
  return loaded.config;
}
