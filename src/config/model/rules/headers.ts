import { joined } from "../../../base/collections.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Pattern } from "../../../lang/pattern/pattern.ts";
import type { Feature } from "./feature.ts";

export type HeaderCondition =
  Condition | { readonly kind: "env"; readonly name: string; readonly isSet: boolean };

export type HeaderVerb =
  "set" | "setifempty" | "append" | "merge" | "add" | "unset" | "edit" | "edit*" | "echo" | "note";

export interface HeaderAction {
  readonly verb: HeaderVerb;
  readonly name: string;
  readonly value: Text;
  /** The pattern matches what `edit` replaces, or the names of the headers that `echo` copies. */
  readonly pattern: Pattern | undefined;
  readonly condition: HeaderCondition | undefined;
  /** If true, a `RequestHeader` applies before any other rule sees the request. */
  readonly isEarly: boolean;
}

export interface HeaderRules {
  headers: HeaderAction[];
  alwaysHeaders: HeaderAction[];
  requestHeaders: HeaderAction[];
  hasEtag: boolean;
}

export const headers: Feature<HeaderRules> = {
  defaults: { headers: [], alwaysHeaders: [], requestHeaders: [], hasEtag: true },
  merge: (base, layer) => ({
    headers: joined(base.headers, layer.headers),
    alwaysHeaders: joined(base.alwaysHeaders, layer.alwaysHeaders),
    requestHeaders: joined(base.requestHeaders, layer.requestHeaders),
  }),
};
