/** The place of a line in a configuration file. */
export interface Position {
  readonly file: string;
  /** 0 when it is the file as a whole that is meant. */
  readonly line: number;
  /** For a line of a macro: the `Use` that it was read for. */
  readonly use?: Position;
}
