// This file decides which processes run a script, from the groups that its rules name.
import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Server } from "../../../config/model/config.ts";
import {
  type DaemonProcess,
  GLOBAL_GROUP,
  type Wsgi,
  type WsgiGlobals,
} from "../../../config/model/rules/wsgi.ts";
import { Refusal } from "../../refusal.ts";
import type { ReadonlyEnv } from "../../request/env.ts";

/** An application is a script with the settings that it runs under. Equal ones share their processes. */
export interface Application {
  readonly globals: WsgiGlobals;
  readonly script: Bytes;
  readonly daemon: DaemonProcess | undefined;
  /** This is the application group: its name as written, or else the server's name. */
  readonly group: string;
  readonly reloads: boolean;
}

/** Returns a name, or the variable's value if the name is `%{ENV:VARIABLE}` and that is set. */
export function expandName(name: string, env: ReadonlyEnv | undefined): string {
  const variable = /^%\{ENV:(.+)\}$/.exec(name)?.[1];
  return (variable && env?.get(variable)) ?? name;
}

/** As in `mod_wsgi`, the vhosts for one name on ports 80 and 443 share an application, and others do not. */
function serverGroup({ name, urlPort }: Server): string {
  return urlPort === undefined || urlPort === 80 || urlPort === 443 ? name : `${name}:${urlPort}`;
}

function mayUse({ name, nameSource }: Server, { isInVhost, serverName }: DaemonProcess): boolean {
  return !isInVhost || serverName === (nameSource === "ServerName" ? name.toLowerCase() : undefined);
}

/** Returns the application for a script, or a 500 if its process group may not be used. `at` is the line that runs it. */
export function applicationOf(
  server: Server,
  wsgi: Wsgi,
  script: Bytes,
  at: Position,
  env?: ReadonlyEnv,
): Application | Refusal {
  const globals = wsgi.globals as WsgiGlobals;
  const name = expandName(wsgi.processGroup ?? GLOBAL_GROUP, env) || GLOBAL_GROUP;
  const daemon = globals.daemons.get(name);
  const refuse = (reason: string): Refusal => new Refusal(500, reason, [], { module: "wsgi", at });
  if (wsgi.permittedGroups?.includes(name) === false)
    return refuse(`WSGIRestrictProcess does not permit the process group ${name}`);
  if (name === GLOBAL_GROUP && globals.requiresDaemon)
    return refuse("WSGIRestrictEmbedded is on, and no WSGIProcessGroup names a process group");
  if (name !== GLOBAL_GROUP && !daemon)
    return refuse(`No WSGIDaemonProcess defines the process group ${name}`);
  if (daemon && !mayUse(server, daemon))
    return refuse(`The process group ${name} belongs to a vhost with another ServerName`);
  const written = expandName(wsgi.applicationGroup ?? "%{RESOURCE}", env);
  const group = /^%\{(RESOURCE|SERVER)\}$/.test(written) ? serverGroup(server) : written;
  return { globals, script, daemon, group, reloads: wsgi.reloadsScript ?? true };
}
