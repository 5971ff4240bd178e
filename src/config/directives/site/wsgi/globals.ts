// This file finds uWSGI, and keeps the settings that the `WSGI…` lines of a configuration share.
import { existsSync, realpathSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { readOrNothing } from "../../../../base/files.ts";
import type { WsgiGlobals } from "../../../model/rules/wsgi.ts";
import { type Call, warn } from "../../directive.ts";

export const INSTALL_ADVICE =
  'Install the package uwsgi-plugin-python3, as with "apt-get install uwsgi-plugin-python3"';

/** Returns Debian's uWSGI with its Python plugin, or else one that pip or conda built, which has Python built in. */
function findUwsgi(searchPath = "/usr/local/bin:/usr/bin"): string | undefined {
  const folders = searchPath.split(":").filter(isAbsolute);
  const installed = (name: string): string[] =>
    folders.map((folder) => join(folder, name)).filter(existsSync);
  return (
    installed("uwsgi_python3")[0] ??
    installed("uwsgi").find((path) => !realpathSync(path).endsWith("/uwsgi-core"))
  );
}

/** Returns the shared settings. They lie in the main server's rules, so that every request inherits them. */
export function globalsOf({ reader }: Call): WsgiGlobals {
  const { layer } = reader.draft.main;
  layer.wsgi ??= {};
  layer.wsgi.globals ??= {
    uwsgi: findUwsgi(reader.env?.PATH),
    backlog: Number(readOrNothing("/proc/sys/net/core/somaxconn")) || 1024,
    daemons: new Map(),
    options: {},
    preloads: [],
  };
  return layer.wsgi.globals;
}

/** Switches on the handler `wsgi-script`, for a line of the main files that names it or its module. */
export function askForWsgiHandler(call: Call): void {
  const globals = globalsOf(call);
  const { definitions } = call.reader.draft.globals;
  // A `LoadModule` may stand further down.
  call.reader.draft.lateChecks.push(() => {
    const isLoaded = !definitions.listsModules || definitions.modules.has("wsgi");
    globals.hasHandler = isLoaded && globals.uwsgi !== undefined;
    definitions.hasWsgiHandler = globals.hasHandler;
  });
}

/** Records that a line names the handler `wsgi-script`, and warns that its files get 403 if that turns out to be off. */
export function needWsgiHandler(call: Call, subject: string): void {
  const { globals, lateChecks } = call.reader.draft;
  const isInMainFiles = call.overrides === undefined;
  const check = (): void => {
    const { hasWsgiHandler, listsModules, modules } = globals.definitions;
    if (hasWsgiHandler) return;
    const [cause, fix] = (listsModules ? modules.has("wsgi") : isInMainFiles)
      ? ["uWSGI is not installed", INSTALL_ADVICE]
      : listsModules
        ? ["no LoadModule names wsgi_module", "Add LoadModule wsgi_module modules/mod_wsgi.so"]
        : ["the main configuration does not name wsgi-script", "Move the line to this folder's <Directory>"];
    warn(call, "runs-code", `${subject} would have been run; ${cause}, so they get 403`, fix);
  };
  if (isInMainFiles) {
    askForWsgiHandler(call);
    lateChecks.push(check);
  } else {
    check();
  }
}
