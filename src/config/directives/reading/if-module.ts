import { dialectOf } from "../../model/dialect.ts";
import { findStatement } from "../../model/statement.ts";
import { ANYWHERE, type Call, type Directive, ONE, warn } from "../directive.ts";
import { isPresent, moduleName, modulesAskedFor, OWN_MODULES } from "./modules.ts";
import { isGuard, keepListingsOff, warnOfLoss } from "./skipped-blocks.ts";

const MOVE_IT = "If it is needed, move it out of the <IfModule>";

export const ifModule: Directive = {
  name: "<IfModule>",
  syntax: "[!]MODULE",
  takes: ONE,
  contexts: ANYWHERE,
  override: "any",
  inheritance: "none",
  help: `Reads its lines if the module, spelt \`mod_dir.c\` or \`dir_module\`, is there. Until a \`LoadModule\` line, those are the modules whose work vhostd does: ${[...OWN_MODULES].sort().join(", ")}.`,
  apply([word], call) {
    const { reader, statement } = call;
    const { definitions } = reader.draft.globals;
    const isNegated = word.startsWith("!");
    const written = word.slice(Number(isNegated));
    const module = moduleName(written);
    const isThere = isPresent(module, definitions) && isSpeltAsModule(written, call);
    if (reader.concessions.takeBlock({ module, written, isNegated, isThere }, call)) return;

    if (isThere !== isNegated) reader.run(statement.children, call);
    else if (!isNegated) skipAbsent(written, call);
    else if (module === "authz_core") warnIfAlone(call);
  },
};

/** Apache knows `mod_dir.c` and `dir_module`. The 1.2 rule sets also take `mod_dir`. */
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

/** A `deny from all` for Apaches without `Require` is not missed if a block for those with it stands beside it. */
function warnIfAlone(call: Call): void {
  const guard = findStatement(call.statement.children, isGuard);
  if (!guard || modulesAskedFor(call.reader.siblings).has("authz_core")) return;
  const message = `mod_authz_core is there, so the ${guard.name} in line ${guard.at.line} is skipped and guards nothing`;
  warn(call, "skipped-guard", message, MOVE_IT);
}
