import type { Position } from "../../base/position.ts";
import type { RawLines } from "./statement.ts";

export interface Macro {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly body: RawLines;
  readonly at: Position;
  isInUse: boolean;
}

/** What `Define`, `-D` and `LoadModule` have said so far. A `.htaccess` sees how they stood at the end. */
export interface Definitions {
  /** A name that was defined with no value is no variable. */
  readonly names: Map<string, string | undefined>;
  /** By the names that `moduleName` gives. */
  readonly modules: Set<string>;
  /** Whether the configuration has taken to listing its modules, so that the others are absent. */
  listsModules: boolean;
  /** Whether a `PhpFpm` line has named a pool, which stands in for `mod_php`. */
  hasPhpFpm: boolean;
  /** Whether a `PhpFpm` line has an address, and so names a pool that is not our own. */
  hasPoolAddress: boolean;
  /** Whether it is written for `mod_authz_core`, which the 1.2 rule sets then have. */
  usesRequire: boolean;
}
