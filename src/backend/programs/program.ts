// This file describes the long-running programs that vhostd starts, such as PHP-FPM, as plain data.
import { createHash } from "node:crypto";
import { remembered } from "../../base/remembered.ts";

/** In a program's command and files, this stands for the private folder that each run of it gets. */
export const FOLDER = "\0";
/** The program must listen on this Unix socket, with the mode 0666. The socket's folder keeps other users out. */
export const SOCKET = `${FOLDER}/run/socket`;

/** A program is a server that stays in the foreground. Two equal descriptions are one program, across reloads too. */
export interface Program {
  /** The error log and the status page call the program by this name. */
  readonly name: string;
  readonly command: readonly [file: string, ...args: string[]];
  /**
   * These files are written into `FOLDER` before the program starts. It may read them, and under root may not change
   * them.
   */
  readonly files?: Readonly<Record<string, string>>;
  /** The program gets these variables and `PATH`, and no others. */
  readonly env?: Readonly<Record<string, string>>;
  /** This is its working directory. The default is `/`. */
  readonly directory?: string | undefined;
  /** Under root the program runs as this user and group, if the configuration declares it. A name may be `#NUMBER`. */
  readonly user?: string | undefined;
  readonly group?: string | undefined;
  /** The program's output goes to the error log, except for the lines that match this regular expression. */
  readonly unloggedOutput?: string;
  /**
   * This is true if it starts a process when a connection comes, as PHP-FPM does under `pm = ondemand`. That counts
   * connections that come together as one, so the others would wait though there is room. Empty ones then prompt it.
   */
  readonly forksOnConnect?: boolean;
  /** This signal makes it finish its requests and exit. */
  readonly stopSignal: "TERM" | "QUIT";
  /** The program is stopped after this long with no request, unless the configuration declares it. */
  readonly idleMs?: number;
  /** When one of these files changes, the next lease restarts the program, and the old run finishes its requests. */
  readonly watchedFiles?: readonly string[];
}

export const programId = remembered((program: Program): string =>
  createHash("sha256").update(JSON.stringify(program)).digest("hex"),
);

/** A lease keeps a program running, until it is released. */
export interface Lease {
  readonly socket: string;
  release(): void;
}

/** Starts a program if need be, and resolves once it listens. An error's message says why it does not. */
export type LeaseProgram = (program: Program) => Promise<Lease>;

export interface ProgramStatus {
  readonly name: string;
  readonly state: "starting" | "running" | "restarting" | "stopping";
  readonly pid: number | null;
  readonly restarts: number;
  readonly lastFailure: string | null;
}
