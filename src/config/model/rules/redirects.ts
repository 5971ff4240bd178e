import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import type { Feature } from "./feature.ts";

export interface Redirect {
  readonly at: Position;
  /**
   * This is a prefix or a pattern. If it is undefined, every path in the section is redirected, and no part of it is
   * kept.
   */
  readonly from: Bytes | Pattern | undefined;
  readonly status: number;
  readonly url: Bytes | undefined;
  /** This is set for a line with no `from`, whose URL is an expression. */
  readonly computed?: Text | undefined;
}

export interface RedirectRules {
  redirects: Redirect[];
  usesCanonicalName: boolean;
}

export const redirects: Feature<RedirectRules> = {
  defaults: { redirects: [], usesCanonicalName: true },
  defaultsSince24: { usesCanonicalName: false },
  merge: (base, layer) => ({ redirects: joined(layer.redirects, base.redirects) }),
};
