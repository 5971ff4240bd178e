import { parentPort } from "node:worker_threads";
import { passwordFits } from "./hashes.ts";

/** The last check that was queued. Replies carry no ID, so they must leave in the order in which the checks came. */
let last = Promise.resolve();

parentPort?.on("message", ([password, hash]: [string, string]) => {
  last = last.then(async () => parentPort?.postMessage(await passwordFits(password, hash)));
});
