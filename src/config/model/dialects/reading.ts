/** Where the two Apaches read the same file differently. */
export interface ReadingDialect {
  /** What `<IfVersion>` compares with. */
  readonly version: string;
  /** A `\` carries a comment on to the next line. */
  readonly commentsContinue: boolean;
  /** The line's end closes a quote, and the file's end a true condition. */
  readonly closesWhatIsOpen: boolean;
  /** A `${...}` that is no variable stays as it is, and a value from the environment may be several words. */
  readonly hasLooseVariables: boolean;
  /** The variables of Debian's `envvars` file have defaults. */
  readonly hasDebianVariables: boolean;
  /** `srm.conf` and `access.conf` are read without being named. */
  readonly readsCompanions: boolean;
  /** An `Include` wildcard is expected to fit every file of sites beside it, and at least one. */
  readonly checksIncludes: boolean;
  /** Whether a file may have been written for a release with no rewriting, `Require all` and the like. */
  readonly predatesLaterModules: boolean;
  /** `<IfModule>` takes `mod_dir` for `mod_dir.c`. */
  readonly takesBareModuleNames: boolean;
  /** Listings need `mod_autoindex`, once there are `LoadModule` lines. */
  readonly listsByModule: boolean;
  /** What begins a piped log. Under 1.2, `|$HOME/bin/log` begins with a variable. */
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
