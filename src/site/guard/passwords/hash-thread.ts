import { parentPort } from "node:worker_threads";
import { passwordFits } from "./hashes.ts";

parentPort?.on("message", ([password, hash]: [string, string]) => {
  parentPort?.postMessage(passwordFits(password, hash));
});
