import { remembered } from "../../../base/remembered.ts";
import type { Definitions } from "../../model/definitions.ts";
import type { Statement } from "../../model/statement.ts";
import { type Directive, MAIN, ONE_OR_MORE, SERVER, TWO } from "../directive.ts";
import { askForWsgiHandler } from "../site/wsgi/globals.ts";

export const moduleSet = (names: string): ReadonlySet<string> => new Set(names.trim().split(/\s+/));

/** Apache has these modules without a `LoadModule`. */
const BUILT_IN = moduleSet("core http so log_config logio version unixd");

/** vhostd does the work of these modules, so they are present until a `LoadModule` line lists modules. */
export const OWN_MODULES = moduleSet(`
  access access_compat actions alias asis auth auth_basic auth_digest authn_core authn_file authz_core authz_groupfile authz_host
  authz_user autoindex brotli browser cgi cgid core deflate dir env expires filter headers http http2 imagemap include
  lbmethod_bybusyness lbmethod_byrequests log_config logio macro md mime negotiation proxy proxy_balancer
  proxy_fcgi proxy_http proxy_uwsgi proxy_wstunnel remoteip reqtimeout rewrite setenvif slotmem_shm so
  socache_shmcb ssl status unique_id unixd userdir version vhost_alias wsgi
`);

/** Maps the irregular names of modules to the ones that vhostd uses. */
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
    digest: "auth_digest",
    imap: "imagemap",
    includes: "include",
  }),
);

/** Returns a module's short name, such as `dir` for both `mod_dir.c` and `dir_module`. */
export function moduleName(word: string): string {
  const name = word.toLowerCase().replace(/^mod_|\.c$|_module$/g, "");
  return OTHER_NAMES.get(name) ?? name;
}

function isPhp(module: string): boolean {
  return /^php[\d.]*$/.test(module);
}

/** `PhpFpm` stands in for every version of `mod_php`, unless a `LoadModule` says which one the site had. */
export function isAssumedPhp(module: string, { modules, hasPhpFpm }: Definitions): boolean {
  return hasPhpFpm && isPhp(module) && ![...modules].some(isPhp);
}

export function isPresent(module: string, definitions: Definitions): boolean {
  const { modules, listsModules } = definitions;
  if (modules.has(module) || BUILT_IN.has(module) || isAssumedPhp(module, definitions)) return true;
  return !listsModules && OWN_MODULES.has(module);
}

/** Returns the modules that the `<IfModule>` blocks in a list test, as `dir` or `!dir`. Empty blocks are left out. */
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
    apply([identifier, file], call) {
      const { reader, statement } = call;
      const { definitions } = reader.draft.globals;
      definitions.listsModules = true;
      definitions.modules.add(moduleName(identifier));
      if (moduleName(identifier) === "wsgi") askForWsgiHandler(call);
      if (isPhp(moduleName(identifier)))
        reader.draft.phpModule = { version: /php(\d[\d.]*)\.so$/.exec(file)?.[1], at: statement.at };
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
