import type { Environment } from "../directives/directive.ts";
import type { VhostRules } from "../model/rule-set.ts";

/** Which configuration to read, and how. */
export interface Source {
  /** An absolute folder. */
  readonly root: string;
  /** Absolute, or from `root`. */
  readonly file: string;
  /** The whole configuration. Then `file` is only what messages call it. */
  readonly text?: string;
  /** Undefined for a `.htaccess`. */
  readonly env: Environment | undefined;
  /** For a `.htaccess`: what `AllowOverrideList` grants. */
  readonly overrideList?: readonly string[];
  /** Overrides `VhostRules`. */
  readonly rules?: VhostRules;
  /** The address of a `PhpFpm` line that is read before the main file. */
  readonly php?: string;
  /** The names that `<IfDefine>` finds from the start. */
  readonly defines?: readonly string[];
  /** Whether to pass over what vhostd cannot honour. Such a configuration must never be served. */
  readonly isLenient?: boolean;
}
