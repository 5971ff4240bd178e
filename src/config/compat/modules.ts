// Which modules the earlier builds had. All of those builds are 0.1.0, and they differ: the "first build" has only
// `FIRST_MODULES`, and the "second build" has `LATER_MODULES` too. Both lists record history, so they never change.
import { moduleSet, OWN_MODULES } from "../directives/reading/modules.ts";

/** These are Apache 1.2's modules whose work the first build did, and those that Apache later split them into. */
const FIRST_MODULES = moduleSet(`core http log_config access alias auth browser dir env expires headers mime
  userdir access_compat auth_basic authn_file authz_groupfile authz_host authz_user autoindex`);

/** The first build skipped an `<IfModule>` for these modules, and the second build read it. */
export const LATER_MODULES = moduleSet(`so logio version unixd authn_core authz_core brotli deflate filter
  remoteip reqtimeout rewrite setenvif socache_shmcb ssl vhost_alias`);

/**
 * The first two builds of 0.1.0 both skipped an `<IfModule>` for these modules. A module that is added to
 * `OWN_MODULES` joins them.
 */
export const GAINED_MODULES: ReadonlySet<string> = new Set(
  [...OWN_MODULES].filter((module) => !FIRST_MODULES.has(module) && !LATER_MODULES.has(module)),
);

/** Returns the group in which a module is dropped. Reading half of a proxy's blocks could leave out its guards. */
export function familyOf(module: string): string {
  // An earlier release skipped this module's blocks and read the other proxy blocks, which must not be lost with them.
  if (module === "proxy_uwsgi") return module;
  if (/^(proxy|lbmethod|slotmem)/.test(module)) return "proxy";
  return module === "cgid" ? "cgi" : module;
}

/** The first build did not know these names for modules that it had, so it skipped their blocks. */
export function isLaterSpelling(written: string): boolean {
  return /^(core|http|config_log)_module$|^mod_(core|http)\b/i.test(written);
}
