import type { Bytes } from "../../base/bytes.ts";

/** A resource limit, as `RLimitCPU` and its kin give it. "max" is the most that the system allows. */
export interface ResourceLimit {
  readonly soft: number | "max";
  readonly hard: number | "max" | undefined;
}

export interface ResourceLimits {
  readonly cpuSeconds?: ResourceLimit | undefined;
  readonly memoryBytes?: ResourceLimit | undefined;
  readonly processes?: ResourceLimit | undefined;
}

/** A command describes the process that is started for one request. None of its strings holds a NUL. */
export interface Command {
  readonly file: Bytes;
  readonly args: readonly Bytes[];
  readonly directory: Bytes;
  /** Each name consists of letters, digits and underscores. */
  readonly env: readonly (readonly [name: string, value: Bytes])[];
  readonly limits: ResourceLimits;
  /** If this is false, the standard input is `/dev/null`. */
  readonly hasInput: boolean;
}
