import { remembered } from "../../../base/remembered.ts";
import type { Definitions } from "../../model/definitions.ts";
import type { Statement } from "../../model/statement.ts";
import { type Directive, MAIN, ONE_OR_MORE, SERVER, TWO } from "../directive.ts";

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** Apache has these without a `LoadModule`. */
const BUILT_IN = words("core http so log_config logio version unixd");

/** Apache 1.2's modules whose work vhostd does, and those that they were later split into. */
const CLASSIC_MODULES =
  words(`core http log_config access alias auth browser dir env expires headers mime userdir
  access_compat auth_basic authn_file authz_groupfile authz_host authz_user autoindex`);

/** Modules that came after Apache 1.2. A classic release of vhostd skips their blocks, and a later one reads them. */
export const LATER_MODULES =
  words(`so logio version unixd authn_core authz_core brotli deflate filter remoteip
  reqtimeout rewrite setenvif socache_shmcb ssl vhost_alias`);

/** Modules whose blocks both kinds of release skip. */
export const GAINED_MODULES =
  words(`http2 macro md negotiation status unique_id proxy proxy_balancer proxy_fcgi proxy_http
  proxy_wstunnel lbmethod_byrequests lbmethod_bybusyness slotmem_shm`);

/** All whose work vhostd does. */
export const OWN_MODULES: ReadonlySet<string> = new Set([
  ...CLASSIC_MODULES,
  ...LATER_MODULES,
  ...GAINED_MODULES,
]);

/** The modules whose identifier and source file are not named alike. */
const OTHER_NAMES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    http_core: "http",
    util_ldap: "ldap",
    event: "mpm_event",
    prefork: "mpm_prefork",
    worker: "mpm_worker",
    config_log: "log_config",
    agent_log: "log_agent",
    referer_log: "log_referer",
    action: "actions",
    includes: "include",
  }),
);

/** `dir`, for `mod_dir.c` and for `dir_module`. */
export function moduleName(word: string): string {
  const name = word.toLowerCase().replace(/^mod_|\.c$|_module$/g, "");
  return OTHER_NAMES.get(name) ?? name;
}

export function isPresent(module: string, { modules, listsModules, hasPhpFpm }: Definitions): boolean {
  if (hasPhpFpm && /^php[\d.]*$/.test(module)) return true;
  if (modules.has(module) || BUILT_IN.has(module)) return true;
  return !listsModules && OWN_MODULES.has(module);
}

/** What the `<IfModule>` blocks among some statements ask for, as `dir` or `!dir`. An empty one asks nothing. */
export const modulesAskedFor = remembered((statements: readonly Statement[]): ReadonlySet<string> => {
  const blocks = statements.filter(({ name, children }) => /^<ifmodule>$/i.test(name) && children.length > 0);
  return new Set(blocks.map(({ args }) => (args[0]?.text ?? "").replace(/[^!]+/, moduleName)));
});

export const MODULE_DIRECTIVES: readonly Directive[] = [
  {
    name: "LoadModule",
    syntax: "IDENTIFIER FILE",
    takes: TWO,
    contexts: SERVER,
    inheritance: "none",
    help: `Opens no file, and accepts any module. From the first such line on, \`<IfModule>\` is true only for the modules that were loaded, and for ${[...BUILT_IN].join(", ")}.`,
    apply([identifier], { reader }) {
      const { definitions } = reader.draft.globals;
      definitions.listsModules = true;
      definitions.modules.add(moduleName(identifier));
    },
  },
  {
    name: "ClearModuleList",
    syntax: "",
    takes: [0, 0],
    contexts: MAIN,
    help: "From Apache 1.3. Makes `<IfModule>` false for each module until `AddModule` names it.",
    apply(_, { reader }) {
      const { definitions } = reader.draft.globals;
      definitions.listsModules = true;
      definitions.modules.clear();
    },
  },
  {
    name: "AddModule",
    syntax: "MODULE.c ...",
    takes: ONE_OR_MORE,
    contexts: MAIN,
    help: "From Apache 1.3. Makes `<IfModule>` true for these modules.",
    apply(names, { reader }) {
      for (const name of names) reader.draft.globals.definitions.modules.add(moduleName(name));
    },
  },
];
