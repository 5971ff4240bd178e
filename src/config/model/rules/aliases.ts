import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

/** Describes the one-argument form of `Alias`, which stands inside a `<Location>`. */
export interface LocationAlias {
  readonly at: Position;
  /** This is the section's path, or undefined if the section has a regular expression. */
  readonly prefix: Bytes | undefined;
  readonly target: Text;
  readonly isScript: boolean;
}

export interface AliasRules {
  alias: LocationAlias | undefined;
  aliasPreservesPath: boolean;
}

export const aliases: Feature<AliasRules> = { defaults: { alias: undefined, aliasPreservesPath: false } };
