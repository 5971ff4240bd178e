import type { Statement } from "../read/syntax.ts";
import { isScriptType } from "./code.ts";
import { ANYWHERE, type Directive, ONE, warn } from "./directive.ts";

/** The modules whose work vhostd does, under Apache 1.2's names and under those that it was later split into. */
const MODULES: readonly string[] = [
  ..."http_core mod_access mod_alias mod_auth mod_browser mod_dir mod_env".split(" "),
  ..."mod_expires mod_headers mod_log_config mod_mime mod_userdir".split(" "),
  ..."core mod_access_compat mod_auth_basic mod_authn_file mod_authz_groupfile".split(" "),
  ..."mod_authz_host mod_authz_user mod_autoindex".split(" "),
];

/** The first statement that would have kept a file from being served. */
function firstGuard(statements: readonly Statement[]): Statement | undefined {
  for (const statement of statements) {
    const { name, args, children } = statement;
    const isGuard =
      /^(deny|require|scriptalias|addhandler|sethandler|action)$/i.test(name) ||
      isScriptType(args[0]?.text ?? "");
    const found = isGuard ? statement : firstGuard(children);
    if (found) return found;
  }
  return undefined;
}

export const ifModule: Directive = {
  name: "<IfModule>",
  syntax: "[!]MODULE.c",
  takes: ONE,
  contexts: ANYWHERE,
  override: "any",
  inheritance: "none",
  help: `Reads its lines only if vhostd does the module's work: ${MODULES.join(", ")}.`,
  apply([word], call) {
    const { children } = call.statement;
    const isNegated = word.startsWith("!");
    const module = word
      .toLowerCase()
      .replace(/^!|\.c$/g, "")
      .replace(/^(.*)_module$/, "mod_$1");
    if (MODULES.includes(module) !== isNegated) return call.reader.run(children, call);
    const guard = isNegated ? undefined : firstGuard(children);
    if (!guard) return;
    const message = `vhostd has no ${word}, so the ${guard.name} in line ${guard.at.line} is skipped and guards nothing`;
    warn(
      call,
      "skipped-guard",
      message,
      "If those files must not be served, move the line out of the <IfModule>",
    );
  },
};
