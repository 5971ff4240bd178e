import type { BackendAddress } from "../../../backend/backend.ts";
import { joined, overlay } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

/** These are the settings of the PHP-FPM that vhostd runs under `PhpFpm auto`. */
export interface OwnPhpFpm {
  /** The path of the `php-fpm` program. It is empty until every line has been read, and if the program is not needed. */
  file: string;
  /** The place of `php.ini`, if `PHPIniDir` names one. */
  iniPath: string | undefined;
  /** PHP reads its own settings from these files and folders, if they exist. */
  iniFiles: string[];
  maxPools: number;
  maxChildren: number;
  /** Each worker may keep this many connections to a pool. All workers together then hold at most half of its processes. */
  maxKeptConnections: number;
}

/** This is a `PhpFpm` line: it has the address of a pool, or else it is `auto`. */
export type PhpPool = {
  readonly at: Position;
  /** This is true if there is no `PhpFpm` line, and a `LoadModule` for PHP stands for `auto`. */
  readonly isImplied?: boolean;
} & ({ readonly address: BackendAddress } | { readonly own: OwnPhpFpm });

/** In `namedPools`, this stands for the pools of `PhpFpm auto`. */
export const AUTO = "auto";

/** This is a `php_value`, a `php_flag`, or one of their `admin` forms. */
export interface PhpSetting {
  readonly value: string;
  readonly level: "admin" | "server" | "htaccess";
  readonly at: Position;
}

/** This is a `ProxyFCGISetEnvIf` line. If it has no value, it unsets the variable. */
export interface FastCgiVariableRule {
  readonly condition: Condition;
  readonly name: string;
  readonly value: Text | undefined;
}

export interface Php {
  /** The value false stands for `PhpFpm Off`. */
  pool?: PhpPool | false;
  /** This is `php_flag engine`, which vhostd itself obeys. */
  engine?: { readonly isOn: boolean; readonly isAdmin: boolean; readonly at: Position };
  /** These are PHP's settings other than `engine`, by name. */
  settings?: Map<string, PhpSetting>;
  /** This is a setting in a `.htaccess` for which `mod_php` would have given 500. */
  invalidSetting?: { readonly reason: string; readonly at: Position };
  /** A server's own rules list the FastCGI servers that its lines name, as `formatAddress` spells them. */
  namedPools?: string[];
  /** This is true under `ProxyFCGIBackendType GENERIC`, which says that the FastCGI server is not PHP-FPM. */
  isGeneric?: boolean;
  variableRules?: FastCgiVariableRule[];
}

/** Returns whether a setting limits what scripts can reach, so that none may run without it. */
export function isConfinement(name: string, { value, level }: PhpSetting): boolean {
  return level === "admin" && value !== "" && /^(open_basedir|disable_(functions|classes))$/.test(name);
}

/** Returns whether PHP-FPM takes settings from the variable. It keeps them for later requests, of any site. */
export function isPhpSettingsVariable(name: string): boolean {
  return /^php_(admin_)?value$/i.test(name);
}

/** PHP-FPM reads the request's body from the file that this variable names, whatever `open_basedir` says. */
export const BODY_FILE_VARIABLE = "REQUEST_BODY_FILE";

/** Returns whether a `.htaccess` may not set the variable. PHP-FPM may run `PATH_TRANSLATED` in the script's place. */
export function isReservedVariable(name: string): boolean {
  return isPhpSettingsVariable(name) || /^path_translated$/i.test(name);
}

/**
 * Returns whether this is a variable that vhostd sets and PHP-FPM obeys. By these it finds the script or its status
 * page, the `.user.ini` files, the `[HOST=…]` section of `php.ini`, and the end of the body.
 */
export function isScriptVariable(name: string): boolean {
  return /^(script_(file)?name|(context_)?document_root|server_name|content_length)$/i.test(name);
}

export function hasPhpName(path: string): boolean {
  return /\.(php\d?|phtml?|pht|phar)$/i.test(path);
}

/** Returns whether this is a handler or a type of `mod_php`. Hosting firms added versions to those names. */
export function isModPhpName(name: string): boolean {
  return /^((application\/)?x-(httpd|mapp)-((ea|alt)-)?php-?[\d.]*|php[\d.]*-script)$/i.test(name);
}

/**
 * Merges a section's PHP settings over the inherited ones. As in `mod_php`, only an `admin` setting replaces an
 * `admin` setting of an outer scope.
 */
function mergeSettings(base: Php["settings"], own: Php["settings"]): Php["settings"] {
  if (!base || !own) return base ?? own;
  const allowed = [...own].filter(
    ([name, { level }]) => level === "admin" || base.get(name)?.level !== "admin",
  );
  return overlay(base, new Map(allowed));
}

function mergePhp(base: Php, own: Php): Php {
  return {
    ...base,
    ...own,
    engine: base.engine?.isAdmin && !own.engine?.isAdmin ? base.engine : (own.engine ?? base.engine),
    settings: mergeSettings(base.settings, own.settings),
    namedPools: joined(base.namedPools, own.namedPools),
    variableRules: joined(base.variableRules, own.variableRules),
  };
}

export const php: Feature<{ php: Php | undefined }> = {
  defaults: { php: undefined },
  merge: (base, layer) => (base.php && layer.php ? { php: mergePhp(base.php, layer.php) } : {}),
};
