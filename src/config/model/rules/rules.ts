import type { Bytes } from "../../../base/bytes.ts";
import { joined } from "../../../base/collections.ts";
import type { Position } from "../../../base/position.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import { dialectOf } from "../dialect.ts";
import type { VhostRules } from "../rule-set.ts";
import type { Feature } from "./feature.ts";
import * as features from "./features.ts";

/** A `<Directory>`, `<Files>` or `<Location>`. */
export interface Section {
  readonly at: Position;
  readonly pattern: Bytes | Pattern;
  readonly layer: Layer;
  /** For `<Files>` inside a `<Directory>` or a `.htaccess`: the folder where a relative pattern starts. */
  readonly within?: Bytes | Pattern | undefined;
  /** For `<FilesMatch>`, which no Apache has matched against a path. */
  readonly isForBaseName?: boolean;
  /** The `MATCH_` variables that the pattern sets, each with its group's number. */
  readonly captures?: readonly (readonly [name: string, group: number])[] | undefined;
}

/** An `<If>`, or one of the `<ElseIf>` and `<Else>` after it. Of such a chain, the first that holds applies. */
export interface Branch {
  readonly condition: Condition;
  readonly layer: Layer;
  /** Whether it is an `<Else>`. */
  readonly isLast: boolean;
}

/** What all the members of a union have between them. */
type Joint<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type AnyFeature = (typeof features)[keyof typeof features];

/** Sections that are chosen for each request, from among those that the rules so far have brought. */
interface NestedSections {
  files: Section[];
  ifs: Branch[][];
}

/** The per-directory settings in force for one file. */
export interface Rules extends Joint<AnyFeature["defaults"]>, NestedSections {}

/** What one section, `.htaccess` or server says. It is laid over the rules so far. */
export interface Layer
  extends Joint<Parameters<NonNullable<AnyFeature["merge"]>>[1]>,
    Partial<NestedSections> {}

const sections: Feature<NestedSections> = {
  defaults: { files: [], ifs: [] },
  merge: (base, layer) => ({ files: joined(base.files, layer.files), ifs: joined(base.ifs, layer.ifs) }),
};

const FEATURES: readonly Feature<object>[] = [...Object.values(features), sections];

/** The last copy is for V8, which keeps an object that grew field by field as a slow dictionary. */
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
  // What only steers the merge is left out, so that all rules have one shape.
  for (const [key, value] of Object.entries(layer)) if (key in base) Reflect.set(merged, key, value);
  for (const feature of FEATURES) Object.assign(merged, feature.merge?.(base, layer));
  return merged;
}
