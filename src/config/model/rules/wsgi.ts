// These types hold what the `WSGI…` directives say about Python applications.
import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import type { Feature } from "./feature.ts";

export const WSGI_HANDLER = "wsgi-script";
/** As a process group, this name means no daemon. As an application group, it means the one that all servers share. */
export const GLOBAL_GROUP = "%{GLOBAL}";

/** These are the settings of the processes that run an application. Times are in seconds, and 0 is no limit. */
export interface ProcessOptions {
  user?: string;
  group?: string;
  processes?: number;
  threads?: number;
  umask?: number;
  /** This is the working directory, which is also searched for modules. */
  home?: string;
  pythonHome?: string;
  pythonPath?: string[];
  maxRequests?: number;
  restartInterval?: number;
  requestTimeout?: number;
  socketTimeout?: number;
  niceness?: number;
  /** Maps names in Python's `resource` module to their limits. */
  limits?: Record<string, number>;
  env?: Record<string, string>;
}

/** Describes a `WSGIDaemonProcess`. */
export interface DaemonProcess {
  readonly name: string;
  readonly at: Position;
  readonly options: ProcessOptions;
  readonly isInVhost: boolean;
  /** This is its vhost's `ServerName`. Only servers of that name may use it. */
  serverName?: string | undefined;
}

/** Describes a script that is loaded when its process starts, and not at the first request. */
export interface Preload {
  readonly script: Bytes;
  readonly processGroup: string;
  readonly applicationGroup: string;
}

/** These settings hold for the whole configuration. */
export interface WsgiGlobals {
  /** This is the path of uWSGI, if it is installed. */
  readonly uwsgi: string | undefined;
  /** This many connections may wait for an application. uWSGI refuses to start with more than the system allows. */
  readonly backlog: number;
  readonly daemons: Map<string, DaemonProcess>;
  /** These options are for the applications that have no daemon. A daemon inherits all but `pythonPath`. */
  readonly options: ProcessOptions;
  readonly preloads: Preload[];
  /** This is the line `WSGIRestrictEmbedded On`. */
  requiresDaemon?: Position | undefined;
  /** Is true if the main files ask for the handler `wsgi-script`. Without that it runs nothing. */
  hasHandler?: boolean;
}

/** A section or the options of a `WSGIScriptAlias` can set these. A name may be `%{ENV:VARIABLE}`. */
export interface ApplicationSettings {
  processGroup?: string;
  applicationGroup?: string;
  callable?: string;
  passesAuthorization?: boolean;
}

/** Describes a `WSGIScriptAlias`. It is an `Alias` whose `folder` is usually one script. */
export interface WsgiAlias {
  readonly at: Position;
  readonly from: Bytes | Pattern;
  readonly folder: Bytes;
  readonly isScript: false;
  readonly wsgi: ApplicationSettings;
}

export interface Wsgi extends ApplicationSettings {
  globals?: WsgiGlobals;
  aliases?: WsgiAlias[] | undefined;
  /** These are the process groups that `WSGIRestrictProcess` permits. */
  permittedGroups?: readonly string[];
  reloadsScript?: boolean;
  overridesErrors?: boolean;
  takesChunks?: boolean;
  mapsHeadToGet?: boolean;
}

/** Returns the script or the folder that an alias names. A last `$1` is the path info, or a script's name. */
export function targetOf({ from, folder }: WsgiAlias): Bytes {
  return typeof from === "string" ? folder : folder.replace(/\/?(\$\d)?$/, "");
}

export const wsgi: Feature<{ wsgi: Wsgi | undefined }> = {
  defaults: { wsgi: undefined },
  merge: (base, layer) =>
    base.wsgi && layer.wsgi
      ? {
          wsgi: {
            ...base.wsgi,
            ...layer.wsgi,
            aliases: base.wsgi.aliases ? joined(layer.wsgi.aliases, base.wsgi.aliases) : layer.wsgi.aliases,
          },
        }
      : {},
};
