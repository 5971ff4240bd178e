import { dialectOf } from "../../model/dialect.ts";
import { findStatement, type Statement } from "../../model/statement.ts";
import { ANYWHERE, type Call, type Directive, ONE, warn } from "../directive.ts";
import { isAssumedPhp, isPresent, moduleName, modulesAskedFor, OWN_MODULES } from "./modules.ts";
import { isGuard, keepListingsOff, lineOf, warnOfLoss } from "./skipped-blocks.ts";

const MOVE_IT = "If it is needed, move it out of the <IfModule>";

export const ifModule: Directive = {
  name: "<IfModule>",
  syntax: "[!]MODULE",
  takes: ONE,
  contexts: ANYWHERE,
  override: "any",
  inheritance: "none",
  help: `Reads its lines if the module, spelt \`mod_dir.c\` or \`dir_module\`, is there. Until a \`LoadModule\` line, those are the modules whose work vhostd does: ${[...OWN_MODULES].sort().join(", ")}.`,
  apply([word], asWritten) {
    const call = withGzipFallback(word, asWritten);
    const { reader, statement } = call;
    const { definitions } = reader.draft.globals;
    const isNegated = word.startsWith("!");
    const written = word.slice(Number(isNegated));
    const module = moduleName(written);
    const isThere = isPresent(module, definitions) && isSpeltAsModule(written, call);
    if (isThere && isAssumedPhp(module, definitions)) warnOfPhpVersion(module, isNegated, call);
    if (reader.compat.takeBlock({ module, written, isNegated, isPresent: isThere }, call)) return;

    if (isThere !== isNegated) reader.run(statement.children, call);
    else if (!isNegated) skipAbsent(written, call);
    else if (module === "authz_core") warnIfAlone(call);
  },
};

/**
 * Applications ship one block for `mod_deflate` and one for `mod_brotli`, and expect Apache to have one of the two.
 * With no `LoadModule` vhostd has both, and Brotli would replace gzip. So the Brotli filter gets gzip behind it.
 */
function withGzipFallback(word: string, call: Call): Call {
  const { reader, statement } = call;
  if (moduleName(word) !== "brotli" || reader.draft.globals.definitions.listsModules || statement.isUnclosed)
    return call;
  const asked = modulesAskedFor(reader.siblings);
  const addGzip = (line: Statement): Statement => {
    const [filter, ...others] = line.args;
    const [, kind] = /^((?:set|add)outputfilter(?:bytype)?) brotli_compress( |$)/.exec(lineOf(line)) ?? [];
    // Filters by type add up, so one for Brotli never replaces that of `mod_deflate`.
    const losesGzip = kind && (asked.has("!brotli") || (asked.has("deflate") && !kind.endsWith("bytype")));
    if (filter && losesGzip)
      return { ...line, args: [{ ...filter, text: `${filter.text};DEFLATE` }, ...others] };
    return line.children.length > 0 && !line.isUnclosed
      ? { ...line, children: line.children.map(addGzip) }
      : line;
  };
  return { ...call, statement: addGzip(statement) };
}

/** Warns if access depends on a version of PHP, which nothing in the configuration gives. */
function warnOfPhpVersion(module: string, isNegated: boolean, call: Call): void {
  const decidesAccess = (line: Statement): boolean =>
    /^(require|allow|deny|order|satisfy|<require\w+>) /.test(lineOf(line)) || (isNegated && isGuard(line));
  const line = module !== "php" && findStatement(call.statement.children, decidesAccess);
  if (!line) return;
  const result = `the ${line.name} in line ${line.at.line} is ${isNegated ? "skipped" : "read"}`;
  const message = `No LoadModule names a version of PHP, so every version counts as present, and ${result}`;
  const fix = "Keep the lines that you want without the <IfModule>, or list the modules with LoadModule";
  warn(call, "module-in-doubt", message, fix);
}

/**
 * Returns whether Apache would accept this spelling: `mod_dir.c` or `dir_module`. The 1.2 rule sets also take
 * `mod_dir`.
 */
function isSpeltAsModule(written: string, { reader }: Call): boolean {
  const name = written.toLowerCase();
  if (dialectOf(reader.draft.globals).takesBareModuleNames && /^(mod_|(http_)?core$)/.test(name)) return true;
  return /^mod_.*\.c$|_module$|^(core|http_core|util_ldap|event|prefork|worker)\.c$/.test(name);
}

function skipAbsent(written: string, call: Call): void {
  const { listsModules } = call.reader.draft.globals.definitions;
  if (!isSpeltAsModule(written, call))
    warnOfLoss(call, `${written} is not how a module is spelt`, MOVE_IT, false);
  else if (listsModules) warnOfLoss(call, `No LoadModule names ${written}`, MOVE_IT, false);
  else {
    keepListingsOff(call);
    warnOfLoss(call, `vhostd has no ${written}`, MOVE_IT, true);
  }
}

/** Warns of a guard in a skipped `<IfModule !mod_authz_core.c>`, unless a block for the module stands beside it. */
function warnIfAlone(call: Call): void {
  const guard = findStatement(call.statement.children, isGuard);
  if (!guard || modulesAskedFor(call.reader.siblings).has("authz_core")) return;
  const message = `mod_authz_core is there, so the ${guard.name} in line ${guard.at.line} is skipped and guards nothing`;
  warn(call, "skipped-guard", message, MOVE_IT);
}
