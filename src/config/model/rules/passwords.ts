import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

export interface PasswordRules {
  /** This is the position of the `AuthType Basic` in force, if there is one. */
  authType: Position | undefined;
  authName: Text | undefined;
  authUserFile: Bytes | undefined;
  authGroupFile: Bytes | undefined;
}

export const passwords: Feature<PasswordRules> = {
  defaults: { authType: undefined, authName: undefined, authUserFile: undefined, authGroupFile: undefined },
};
