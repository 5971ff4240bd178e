// A file that is ready to be sent.

export interface Version {
  /** What the ETag holds. */
  readonly tag: string;
  /** Whole seconds. */
  readonly modified: number;
}

/** The bytes of a small file, or of a page. */
export interface Content extends Version {
  readonly bytes: Buffer;
}

/** A file that is too large to hold. Whoever takes it closes the descriptor. */
export interface LargeFile extends Version {
  readonly descriptor: number;
  readonly size: number;
  /** Tells its bytes from any others, unless it changed too lately for that. */
  readonly version: string | undefined;
  /** Whether nobody has written to it since it was opened. */
  isIntact(): boolean;
}

export type Opened = Content | LargeFile;
