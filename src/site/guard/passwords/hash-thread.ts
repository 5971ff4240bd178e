import { parentPort } from "node:worker_threads";
import { passwordFits } from "./hashes.ts";

/** Replies carry no label, so they must leave in the order of the questions. */
let last = Promise.resolve();

parentPort?.on("message", ([password, hash]: [string, string]) => {
  last = last.then(async () => parentPort?.postMessage(await passwordFits(password, hash)));
});
