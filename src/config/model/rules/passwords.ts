import type { Bytes } from "../../../base/bytes.ts";
import type { Text } from "../../../expression/expression.ts";
import type { Position } from "../../problem.ts";
import type { Feature } from "./feature.ts";

export interface PasswordRules {
  /** `AuthType Basic`, by where it stands. */
  authType: Position | undefined;
  authName: Text | undefined;
  authUserFile: Bytes | undefined;
  authGroupFile: Bytes | undefined;
}

export const passwords: Feature<PasswordRules> = {
  defaults: { authType: undefined, authName: undefined, authUserFile: undefined, authGroupFile: undefined },
};
