/** `VhostRules` names one of these: Apache 1.2's manual page, the released 1.2.2, or Apache 2.4. */
export const RULE_SETS = ["manual", "1.2.2", "2.4"] as const;

export type VhostRules = (typeof RULE_SETS)[number];
