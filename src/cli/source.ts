import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { decodeFile } from "../base/decode.ts";
import { chooseResolver } from "../base/dns/choose.ts";
import { describeError, Failure } from "../base/errors.ts";
import { orList } from "../config/directives/arguments/values.ts";
import { type Loaded, loadConfig } from "../config/load.ts";
import type { Config } from "../config/model/config.ts";
import type { MovedFolder } from "../config/model/moved-folders.ts";
import { RULE_SETS, type VhostRules } from "../config/model/rule-set.ts";
import { formatProblem, type Problem, quote } from "../config/problem.ts";
import type { Source } from "../config/read/read.ts";
import type { KeysInForce } from "../config/settle/key-pairs.ts";
import { apacheTree, findMainFile } from "./apache/tree.ts";
import type { Flags } from "./arguments.ts";
import { UsageError } from "./usage.ts";

export const DEFAULT_FILE = "conf/httpd.conf";

/** The server root of the Debian package. */
const PACKAGE_ROOT = "/etc/vhostd";

/** A source, with any warnings about the `envvars` that its variables came from. */
type FoundSource = Source & { readonly warnings?: readonly Problem[] };

/** Reads a value of `--moved`. */
function movedFolder(word: string, root = "."): MovedFolder {
  const [from = "", to = root] = word.split(/=(.*)/s);
  if (!/^\/+[^/]/.test(from))
    throw new UsageError(
      `--moved needs a folder's old path, such as /usr/local/etc/httpd, and not ${quote(from)}`,
    );
  if (!existsSync(to)) throw new Failure(`--moved ${word}: there is no folder ${quote(to)}.`);
  return { from: resolve(from), to: resolve(to) };
}

export function sourceOf({
  root,
  file,
  apache,
  rules,
  define = [],
  moved = [],
  lenient,
  php,
}: Flags): FoundSource {
  const movedFolders = moved.map((word) => movedFolder(word, root));
  const options = {
    rules: ruleSet(rules ?? (apache ? "2.4" : undefined)),
    isLenient: lenient,
    php,
    movedFolders,
  };
  if (!apache)
    return {
      ...options,
      root: resolve(root ?? "."),
      file: file ?? DEFAULT_FILE,
      env: process.env,
      defines: define,
    };
  const tree = apacheTree(root, file);
  return { ...options, ...tree, defines: [...tree.defines, ...define] };
}

/** Reads the value of `--rules` or `--to-rules`. */
export function ruleSet(word: string | undefined): VhostRules | undefined {
  const rules = RULE_SETS.find((name) => name === word?.toLowerCase());
  if (rules || word === undefined) return rules;
  throw new UsageError(`There is no rule set ${quote(word)}: write ${orList(RULE_SETS)}`);
}

function readHosts(file: string): string {
  try {
    return decodeFile(readFileSync(file));
  } catch (error) {
    throw new Failure(`Cannot read the hosts file ${file}: ${describeError(error)}.`);
  }
}

/** Reads the configuration that the flags name. */
export async function load(
  flags: Flags,
  source: FoundSource = sourceOf(flags),
  keys?: KeysInForce,
): Promise<Loaded & { hosts: string | undefined }> {
  const hosts = flags.hosts === undefined ? undefined : readHosts(flags.hosts);
  const loaded = await loadConfig(source, chooseResolver(hosts), keys);
  if (flags.file !== undefined || source.text !== undefined || existsSync(resolve(source.root, source.file)))
    return { ...loaded, problems: [...(source.warnings ?? []), ...loaded.problems], hosts };
  const fix = whereToLook(source.root);
  return { ...loaded, problems: loaded.problems.map((problem) => ({ ...problem, fix })), hosts };
}

/** Returns the fix for a server root that lacks the default main file. */
function whereToLook(root: string): string {
  if (existsSync(resolve(root, "apache2.conf"))) return "For Debian's tree, add --apache";
  return [
    'Name the server root with -d, write a demo with "vhostd init", or serve a folder with "vhostd serve"',
    ...(existsSync(PACKAGE_ROOT) ? [`The package's server root is ${PACKAGE_ROOT}`] : []),
    ...(findMainFile() ? ["For this machine's Apache configuration, add --apache"] : []),
  ].join(". ");
}

export function errorLines(problems: readonly Problem[]): string[] {
  return problems.filter(({ severity }) => severity === "error").map(formatProblem);
}

/** Returns the configuration, or throws a failure that lists every error. */
export function configOrFail({ config, problems }: Loaded): Config {
  if (!config) throw new Failure(errorLines(problems).join("\n"));
  return config;
}
