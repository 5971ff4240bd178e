// The libraries, and the parts of Node, that only some configurations need. Each is loaded when it is first used.
import { createRequire } from "node:module";
import type Negotiator from "negotiator";
import type rangeParser from "range-parser";

function onDemand<Module>(name: string): () => Module {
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
export const loadNegotiator = onDemand<typeof Negotiator>("negotiator");
export const loadRangeParser = onDemand<typeof rangeParser>("range-parser");

/** For a process that is about to become a user who may be unable to read them. */
export function loadLibraries(): void {
  loadNegotiator();
  loadRangeParser();
}
