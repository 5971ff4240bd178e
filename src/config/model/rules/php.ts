import type { BackendAddress } from "../../../backend/backend.ts";
import { joined } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

/** A `PhpFpm` line. */
export interface PhpPool {
  readonly address: BackendAddress;
  readonly at: Position;
}

/** A `ProxyFCGISetEnvIf` line. No value unsets the variable. */
export interface FastCgiVariableRule {
  readonly condition: Condition;
  readonly name: string;
  readonly value: Text | undefined;
}

export interface Php {
  /** False is `PhpFpm Off`. */
  pool?: PhpPool | false;
  /** `php_flag engine`. Only another `php_admin_flag` changes what one has said. */
  engine?: { readonly isOn: boolean; readonly isAdmin: boolean; readonly at: Position };
  /** In a server's own rules: the FastCGI servers that its lines name, as `formatAddress` spells them. */
  namedPools?: string[];
  /** `ProxyFCGIBackendType GENERIC`. */
  isGeneric?: boolean;
  variableRules?: FastCgiVariableRule[];
}

/** PHP-FPM takes settings from these, and keeps them for later requests, other sites' included. */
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

/** The names by which `mod_php` was given files, as a handler or as a type. Hosting firms added versions. */
export function isModPhpName(name: string): boolean {
  return /^((application\/)?x-(httpd|mapp)-((ea|alt)-)?php-?[\d.]*|php[\d.]*-script)$/i.test(name);
}

function mergePhp(base: Php, own: Php): Php {
  return {
    ...base,
    ...own,
    engine: base.engine?.isAdmin && !own.engine?.isAdmin ? base.engine : (own.engine ?? base.engine),
    namedPools: joined(base.namedPools, own.namedPools),
    variableRules: joined(base.variableRules, own.variableRules),
  };
}

export const php: Feature<{ php: Php | undefined }> = {
  defaults: { php: undefined },
  merge: (base, layer) => (base.php && layer.php ? { php: mergePhp(base.php, layer.php) } : {}),
};
