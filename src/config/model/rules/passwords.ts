import type { Bytes } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import type { Text } from "../../../lang/expression/expression.ts";
import type { Feature } from "./feature.ts";

export interface PasswordRules {
  /** The `AuthType` in force, unless that is `None`. */
  authType: { readonly scheme: "Basic" | "Digest"; readonly at: Position } | undefined;
  authName: Text | undefined;
  authUserFile: Bytes | undefined;
  authGroupFile: Bytes | undefined;
  authDigestFile: Bytes | undefined;
  authDigestGroupFile: Bytes | undefined;
  /** The URLs of `AuthDigestDomain`, separated by spaces. */
  digestDomain: Bytes | undefined;
  /** `AuthDigestNonceLifetime`, in seconds. */
  nonceLifetime: number;
  /** An `AuthDigest…` line that cannot be honoured. Where there is one, Digest admits nobody. */
  unusableDigestLine: Position | undefined;
}

export const passwords: Feature<PasswordRules> = {
  defaults: {
    authType: undefined,
    authName: undefined,
    authUserFile: undefined,
    authGroupFile: undefined,
    authDigestFile: undefined,
    authDigestGroupFile: undefined,
    digestDomain: undefined,
    nonceLifetime: 300,
    unusableDigestLine: undefined,
  },
};
