import type { Bytes } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { Condition } from "../expression/condition.ts";
import type { Groups } from "../expression/evaluate.ts";
import type { ReadVariable, Variable } from "../expression/variables.ts";
import type { RewriteFileTest } from "./rule.ts";

/** A step records one rule or condition that was tried. In a trace, a rule's conditions follow it. */
export interface RewriteStep {
  readonly kind: "rule" | "condition";
  readonly at: Position;
  /** The line's arguments, as written. */
  readonly text: string;
  /** The text that the pattern or the test was tried on. */
  readonly input: Bytes;
  /** Whether a rule's pattern matched, or a condition held. */
  readonly matched: boolean;
  /** For `RewriteCond expr`, each value that it used, keyed by its source text. */
  readonly values?: Readonly<Record<string, Bytes>> | undefined;
  /** For a rule that applied, the new URL, `-` if the URL did not change, or the status that the rule gave. */
  result?: Bytes;
}

/** The engine reaches the request and the disk only through this interface, and asks only for what its rules need. */
export interface RewriteHost {
  readonly isSubrequest: boolean;
  /** A URL that grows past this is taken for a loop. */
  readonly longestUrl: number;
  readonly read: ReadVariable;
  readonly trace: ((step: RewriteStep) => void) | undefined;
  /** Returns the request's query without its question mark, or undefined if there is none. */
  query(): Bytes | undefined;
  hasEncodedQuestionMark(): boolean;
  /** Returns the server's own `http://name:port`. */
  origin(): string;
  /** Returns whether a scheme, name and port are this server's own, so that a URL with them needs no redirect. */
  isOwnOrigin(scheme: string, name: string, port: number | undefined): boolean;
  /**
   * Evaluates `RewriteCond expr`. `read` sees what the rules so far have done. With `varies`, the headers read go
   * into `Vary`.
   */
  judge(
    condition: Condition,
    read: ReadVariable,
    varies: boolean,
  ): Pick<RewriteStep, "values"> & { holds: boolean; groups: Groups };
  testFile(test: RewriteFileTest, path: Bytes): boolean;
  /** Makes a subrequest to find whether the client may have a URL or a file. */
  isAccessible(kind: "url" | "file", name: Bytes): boolean;
  /** Makes a subrequest to find the value that a variable will have. `name` is decoded, and may be relative. */
  lookAhead(kind: "url" | "file", name: Bytes, variable: Variable): Bytes | undefined;
  /** Sets a cookie from the expanded value of the flag `CO`. */
  setCookie(flag: Bytes): void;
  isMapFile(map: string): boolean;
  lookUp(map: string, key: Bytes): Bytes | undefined;
  /** Sets a variable of the request's environment, or unsets it if the value is undefined. */
  setEnv(name: string, value: Bytes | undefined, at: Position): void;
}
