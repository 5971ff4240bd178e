import type { Bytes } from "../base/bytes.ts";
import type { Orders } from "./crew.ts";

export type Command =
  { readonly type: "adopt"; readonly orders: Orders } | { readonly type: "listen" | "retire" | "stop" };

/** A worker says `done` once when it is ready, and once for each `adopt` and `listen`. It ends to answer the others. */
export type Notice =
  | { readonly type: "done"; readonly failure?: string }
  | { readonly type: "resign" }
  | { readonly type: "log"; readonly target: string; readonly lines: Bytes }
  | { readonly type: "lost"; readonly target: string; readonly count: number };
