import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

/** The short form of `Alias`, inside a `<Location>`. */
export interface LocationAlias {
  readonly at: Position;
  /** The section's path, unless it is a regular expression. */
  readonly prefix: Bytes | undefined;
  readonly target: Text;
  readonly isScript: boolean;
}

export interface AliasRules {
  alias: LocationAlias | undefined;
  aliasPreservesPath: boolean;
}

export const aliases: Feature<AliasRules> = { defaults: { alias: undefined, aliasPreservesPath: false } };
