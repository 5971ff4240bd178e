import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import { dialectOf } from "../dialect.ts";
import type { VhostRules } from "../rule-set.ts";
import type { Feature } from "./feature.ts";
import * as features from "./features.ts";

/** Describes a `<Directory>`, `<Files>` or `<Location>`. */
export interface Section {
  readonly at: Position;
  readonly pattern: Bytes | Pattern;
  readonly layer: Layer;
  /** A relative pattern starts at this folder, for a `<Files>` inside a `<Directory>` or a `.htaccess`. */
  readonly within?: Bytes | Pattern | undefined;
  /** Is true for `<FilesMatch>`, which every Apache matches against the base name only. */
  readonly isForBaseName?: boolean;
  /** The pattern sets these `MATCH_` variables, each from the group with that number. */
  readonly captures?: readonly (readonly [name: string, group: number])[] | undefined;
}

/** Describes an `<If>`, `<ElseIf>` or `<Else>`. In a chain of them, the first whose condition is true applies. */
export interface Branch {
  readonly condition: Condition;
  readonly layer: Layer;
  /** Is true for an `<Else>`. */
  readonly isLast: boolean;
}

/** Turns a union of types into their intersection. */
type Joint<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type AnyFeature = (typeof features)[keyof typeof features];

/** These sections are inherited like settings, and then matched against each request. */
interface NestedSections {
  files: Section[];
  ifs: Branch[][];
}

/** Rules are the per-directory settings in force for one file. */
export interface Rules extends Joint<AnyFeature["defaults"]>, NestedSections {}

/** A layer holds what one section, `.htaccess` or server says. It is merged over the inherited rules. */
export interface Layer
  extends Joint<Parameters<NonNullable<AnyFeature["merge"]>>[1]>,
    Partial<NestedSections> {}

const sections: Feature<NestedSections> = {
  defaults: { files: [], ifs: [] },
  merge: (base, layer) => ({ files: joined(base.files, layer.files), ifs: joined(base.ifs, layer.ifs) }),
};

const FEATURES: readonly Feature<object>[] = [...Object.values(features), sections];

/**
 * Combines the features' defaults. The result is copied because V8 keeps an object that grew field by field as a slow
 * dictionary.
 */
function combined(parts: readonly (object | undefined)[]): Rules {
  return { ...Object.assign({}, ...parts) };
}

const APACHE_1_2 = combined(FEATURES.map(({ defaults }) => defaults));
const APACHE_2_4 = combined([APACHE_1_2, ...FEATURES.map(({ defaultsSince24 }) => defaultsSince24)]);

export function defaultRules(vhostRules: VhostRules): Rules {
  return dialectOf({ vhostRules }).hasNewDefaults ? APACHE_2_4 : APACHE_1_2;
}

export function mergeRules(base: Rules, layer: Layer): Rules {
  const merged: Rules = { ...base };
  // Fields that only steer the merge are left out, so that V8 gives all rules one shape.
  for (const [key, value] of Object.entries(layer)) if (key in base) Reflect.set(merged, key, value);
  for (const feature of FEATURES) Object.assign(merged, feature.merge?.(base, layer));
  return merged;
}
