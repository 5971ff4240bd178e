/** The place of a line in a configuration file. */
export interface Position {
  readonly file: string;
  /** The line's number, or 0 for the file as a whole. */
  readonly line: number;
  /** For a line of a macro, the position of the `Use` that expanded it. */
  readonly use?: Position;
}
