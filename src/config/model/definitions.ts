import type { Position } from "../../base/position.ts";
import type { RawLines } from "./statement.ts";

export interface Macro {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly body: RawLines;
  readonly at: Position;
  isInUse: boolean;
}

/** Holds what `Define`, `-D` and `LoadModule` have said so far. A `.htaccess` sees the final state. */
export interface Definitions {
  /** Maps each defined name to its value. A name with no value counts for `<IfDefine>`, but is not a variable. */
  readonly names: Map<string, string | undefined>;
  /** Holds the short names of the loaded modules, as `moduleName` returns them. */
  readonly modules: Set<string>;
  /** Is true after a `LoadModule` or `ClearModuleList`. From then on, modules that are not listed are absent. */
  listsModules: boolean;
  /** Tells whether a `PhpFpm` line has named a pool, which stands in for `mod_php`. */
  hasPhpFpm: boolean;
  /** Whether a line of the main files names CGI or includes. */
  asksForPrograms: boolean;
  /** The types and handlers, in lower case, that an `Action` in the main files takes. */
  readonly actions: Set<string>;
  /** Tells whether a `PhpFpm` line has an address, and so names a pool that is not our own. */
  hasPoolAddress: boolean;
  /** Is true if the handler `wsgi-script` runs files. */
  hasWsgiHandler?: boolean;
  /** Is true if the configuration uses Apache 2.4's `Require`. The 1.2 rule sets then have `mod_authz_core`. */
  usesRequire: boolean;
}
