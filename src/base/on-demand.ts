// The libraries, and the parts of Node, that only some configurations need. Each is loaded when it is first used.
import { createRequire } from "node:module";
import type Negotiator from "negotiator";
import type rangeParser from "range-parser";

/** Returns a function that loads a library or a part of Node on its first call. */
export function onDemand<Module>(name: string): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as Module;
    return loaded;
  };
}

export const loadTls = onDemand<typeof import("node:tls")>("node:tls");
export const loadHttp2 = onDemand<typeof import("node:http2")>("node:http2");
export const loadZlib = onDemand<typeof import("node:zlib")>("node:zlib");
export const loadThreads = onDemand<typeof import("node:worker_threads")>("node:worker_threads");
export const loadV8 = onDemand<typeof import("node:v8")>("node:v8");
export const loadNegotiator = onDemand<typeof Negotiator>("negotiator");
export const loadRangeParser = onDemand<typeof rangeParser>("range-parser");

/** Loads the libraries that requests may need, before the process becomes a user who may be unable to read them. */
export function loadLibraries(): void {
  loadNegotiator();
  loadRangeParser();
}
