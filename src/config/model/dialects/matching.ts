/** Lists where the rule sets find a request's server differently, apart from each having its own matcher. */
export interface MatchingDialect {
  /** A name is looked for among the vhosts of every address, so it can lead to a vhost of any kind. */
  readonly scansAllVhosts: boolean;
  /** A vhost's address without a port takes the main `Port` as it stands so far. */
  readonly takesPortSoFar: boolean;
  /** `ServerAlias` lines add up, rather than the last one counting. */
  readonly aliasesAddUp: boolean;
  /** `ServerPath` fits only whole segments. */
  readonly pathsAreSegments: boolean;
  /** A name without a port means the connection vhost's port, rather than the scheme's. */
  readonly impliesOwnPort: boolean;
  /** An absolute target is local at any of the connection vhost's addresses, and not only the connection's. */
  readonly ownsEveryAddress: boolean;
  /** An absolute target's name that is not local is kept, and is served after all if a scan matches it. */
  readonly keepsForeignNames: boolean;
  /** If true, a local absolute target whose path itself begins with a scheme is a proxy request. */
  readonly parsesTargetTwice: boolean;
}

export const MATCHING_MANUAL: MatchingDialect = {
  scansAllVhosts: true,
  takesPortSoFar: true,
  aliasesAddUp: false,
  pathsAreSegments: false,
  impliesOwnPort: true,
  ownsEveryAddress: true,
  keepsForeignNames: false,
  parsesTargetTwice: true,
};

export const MATCHING_1_2_2: MatchingDialect = {
  ...MATCHING_MANUAL,
  pathsAreSegments: true,
  impliesOwnPort: false,
  ownsEveryAddress: false,
  keepsForeignNames: true,
  parsesTargetTwice: false,
};

export const MATCHING_2_4: MatchingDialect = {
  ...MATCHING_1_2_2,
  scansAllVhosts: false,
  takesPortSoFar: false,
  aliasesAddUp: true,
  keepsForeignNames: false,
};
