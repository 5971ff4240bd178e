import type { Statement } from "../../read/syntax.ts";
import { ANYWHERE, type Call, type Directive, ONE, warn } from "../directive.ts";
import { findStatement, isGuard, isVhost } from "./guards.ts";
import { CLASSIC_MODULES, isPresent, LATER_MODULES, moduleName } from "./modules.ts";

/** Names of Apache 1.2's own modules that the first release did not know. */
const NEW_SPELLINGS = /^(core|http|config_log)_module$|^mod_(core|http)\b/i;

/** The blocks for later modules in which every line was honoured, each with its module. */
const readWhole = new WeakMap<Statement, string>();

export const ifModule: Directive = {
  name: "<IfModule>",
  syntax: "[!]MODULE",
  takes: ONE,
  contexts: ANYWHERE,
  override: "any",
  inheritance: "none",
  help: `Reads its lines if the module, spelt \`mod_dir.c\` or \`dir_module\`, is there. Until a \`LoadModule\` line, those are the modules whose work vhostd does: ${[...CLASSIC_MODULES, ...LATER_MODULES].sort().join(", ")}.`,
  apply([word], call) {
    const { reader, statement } = call;
    const { definitions, vhostRules } = reader.draft.globals;
    const isNegated = word.startsWith("!");
    const written = word.slice(Number(isNegated));
    const module = moduleName(written);
    // A block that the first release read otherwise must not keep a file from opening, nor drop what it had.
    const wasOtherwise = vhostRules !== "2.4" && (LATER_MODULES.has(module) || NEW_SPELLINGS.test(written));
    const isUnloadedSsl = wasOtherwise && module === "ssl" && !definitions.modules.has(module);
    const isThere = isPresent(module, definitions) && isSpeltAsModule(written, call) && !isUnloadedSsl;

    if (isThere === isNegated) {
      if (!isNegated) warnOfSkipped(written, isUnloadedSsl, call);
      else if (wasOtherwise || LATER_MODULES.has(module))
        skipFallback(module, wasOtherwise && !definitions.listsModules, call);
    } else if (isNegated || !wasOtherwise || module === "ssl") {
      reader.run(statement.children, call);
      if (!isNegated) readWhole.set(statement, module);
    } else if (reader.runWhatCanBe(statement.children, call)) {
      readWhole.set(statement, module);
    }
  },
};

/** Apache knows `mod_dir.c` and `dir_module`. The 1.2 rule sets also take `mod_dir`. */
function isSpeltAsModule(written: string, { reader }: Call): boolean {
  const name = written.toLowerCase();
  if (reader.draft.globals.vhostRules !== "2.4" && /^(mod_|(http_)?core$)/.test(name)) return true;
  return /^mod_.*\.c$|_module$|^(core|http_core|util_ldap|event|prefork|worker)\.c$/.test(name);
}

function warnOfSkipped(written: string, isUnloadedSsl: boolean, call: Call): void {
  const { children } = call.statement;
  const isUser = ({ name }: Statement): boolean => name.toLowerCase() === "user";
  const lost = findStatement(children, (line) => isGuard(line) || isVhost(line) || isUser(line));
  const { listsModules } = call.reader.draft.globals.definitions;
  const cause = !isSpeltAsModule(written, call)
    ? `${written} is not how a module is spelt`
    : listsModules || isUnloadedSsl
      ? `No LoadModule names ${written}`
      : `vhostd has no ${written}`;
  const sslFix = `For HTTPS, write VhostRules 2.4, or LoadModule lines for ssl_module and the others that <IfModule> asks for`;
  if (lost) {
    const result = isVhost(lost) ? "serves nothing" : isUser(lost) ? "drops no privileges" : "guards nothing";
    const message = `${cause}, so the ${lost.name} in line ${lost.at.line} is skipped and ${result}`;
    warn(
      call,
      "skipped-guard",
      message,
      isUnloadedSsl ? sslFix : "If it is needed, move it out of the <IfModule>",
    );
  } else if (isUnloadedSsl && children.length > 0) {
    warn(call, "skipped-line", `${cause}, so this block is skipped`, sslFix);
  }
}

/**
 * A block for when a module is absent, such as `deny from all` for Apaches without `Require`. It is not missed if
 * a block for the module stands beside it, and was read whole.
 */
function skipFallback(module: string, wasRead: boolean, call: Call): void {
  const { reader, statement } = call;
  const { children } = statement;
  if (wasRead && findStatement(children, isVhost)) {
    reader.run(children, call);
    return;
  }
  const guard = findStatement(children, isGuard);
  if (!guard) return;
  reader.afterSiblings((siblings) => {
    if (siblings.some((sibling) => readWhole.get(sibling) === module)) return;
    if (wasRead) return reader.run(children, call);
    if (module !== "authz_core") return;
    const message = `mod_authz_core is there, so the ${guard.name} in line ${guard.at.line} is skipped and guards nothing`;
    warn(call, "skipped-guard", message, "If it is needed, move it out of the <IfModule>");
  });
}
