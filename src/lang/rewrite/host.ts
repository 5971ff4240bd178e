import type { Bytes } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import type { Condition } from "../expression/condition.ts";
import type { Groups } from "../expression/evaluate.ts";
import type { ReadVariable, Variable } from "../expression/variables.ts";
import type { FileTest } from "./rule.ts";

/** One rule or condition that was tried. A rule's conditions follow it. */
export interface RewriteStep {
  readonly kind: "rule" | "condition";
  readonly at: Position;
  /** The line's arguments, as written. */
  readonly text: string;
  /** What the pattern or the test was tried on. */
  readonly input: Bytes;
  /** For a rule, whether its pattern matched. */
  readonly matched: boolean;
  /** For `RewriteCond expr`: each value that it used, by how it is written. */
  readonly values?: Readonly<Record<string, Bytes>> | undefined;
  /** For a rule whose conditions held too: what the URL became, `-` if it stayed, or the status that it gave. */
  result?: Bytes;
}

/** All that the engine knows of the request and the world. It asks for no more than its rules need. */
export interface RewriteHost {
  readonly isSubrequest: boolean;
  /** A URL that grows past this is taken for a loop. */
  readonly longestUrl: number;
  readonly read: ReadVariable;
  readonly trace: ((step: RewriteStep) => void) | undefined;
  /** Without its question mark. Undefined if there is none. */
  query(): Bytes | undefined;
  hasEncodedQuestionMark(): boolean;
  /** `http://name:port`, as the server calls itself. */
  origin(): string;
  /** Whether a URL that begins so names this very server, and needs no redirect. */
  isOwnOrigin(scheme: string, name: string, port: number | undefined): boolean;
  /** `read` knows what the rules so far have done. `varies` is whether `Vary` names the headers that are read. */
  judge(
    condition: Condition,
    read: ReadVariable,
    varies: boolean,
  ): Pick<RewriteStep, "values"> & { holds: boolean; groups: Groups };
  testFile(test: FileTest, path: Bytes): boolean;
  /** By a subrequest: whether the client may have the URL, or the file. */
  isAccessible(kind: "url" | "file", name: Bytes): boolean;
  /** What a variable will be, by a subrequest. `name` is decoded, and may be relative. */
  lookAhead(kind: "url" | "file", name: Bytes, variable: Variable): Bytes | undefined;
  /** The value of the flag `CO`. */
  setCookie(flag: Bytes): void;
  isMapFile(map: string): boolean;
  lookUp(map: string, key: Bytes): Bytes | undefined;
  /** No value unsets it. */
  setEnv(name: string, value: Bytes | undefined, at: Position): void;
}
