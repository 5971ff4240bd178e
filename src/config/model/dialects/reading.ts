/** Lists where the two Apaches read the same file differently. */
export interface ReadingDialect {
  /** `<IfVersion>` compares with this version. */
  readonly version: string;
  /** A `\` carries a comment on to the next line. */
  readonly commentsContinue: boolean;
  /** The end of a line closes an open quote, and the end of a file closes a conditional section that is true. */
  readonly closesWhatIsOpen: boolean;
  /** A `${...}` that is no variable stays as it is, and a value from the environment may be several words. */
  readonly hasLooseVariables: boolean;
  /** The variables of Debian's `envvars` file have defaults. */
  readonly hasDebianVariables: boolean;
  /** `srm.conf` and `access.conf` are read without being named. */
  readonly readsCompanions: boolean;
  /** An `Include` wildcard gets a finding if it matches no file, or misses a file beside them that holds a vhost. */
  readonly checksIncludes: boolean;
  /** A file may have been written for the first build of 0.1.0, which had no rewriting and no `Require all`. */
  readonly predatesLaterModules: boolean;
  /** `<IfModule>` takes `mod_dir` for `mod_dir.c`. */
  readonly takesBareModuleNames: boolean;
  /** Listings need `mod_autoindex`, once there are `LoadModule` lines. */
  readonly listsByModule: boolean;
  /** Matches the start of a piped log. Under 1.2, the `$` in `|$HOME/bin/log` belongs to the command. */
  readonly pipeMark: RegExp;
}

export const READING_1_2: ReadingDialect = {
  version: "1.2.2",
  commentsContinue: false,
  closesWhatIsOpen: false,
  hasLooseVariables: false,
  hasDebianVariables: false,
  readsCompanions: true,
  checksIncludes: false,
  predatesLaterModules: true,
  takesBareModuleNames: true,
  listsByModule: false,
  pipeMark: /^\|(\||\$(?=[\s./]))?/,
};

export const READING_2_4: ReadingDialect = {
  version: "2.4.72",
  commentsContinue: true,
  closesWhatIsOpen: true,
  hasLooseVariables: true,
  hasDebianVariables: true,
  readsCompanions: false,
  checksIncludes: true,
  predatesLaterModules: false,
  takesBareModuleNames: false,
  listsByModule: true,
  pipeMark: /^\|[|$]?/,
};
