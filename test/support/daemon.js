import { expect } from "vitest";
import { start } from "./command.js";
import { writeFiles } from "./root.js";

export function count(text, word) {
  return text.split(word).length - 1;
}

/** Starts the built command, and waits until it says that it listens. */
export async function ready(root, args, options) {
  const server = await start(root, args, options);
  await expect.poll(() => server.stderr).toContain("is listening");
  return server;
}

/** Signals the server, perhaps with a new configuration, and waits until it has dealt with that. */
export async function reload(server, text, signal = "SIGHUP") {
  const verdicts = () => count(server.stderr, "Reloaded.") + count(server.stderr, "The reload failed");
  const before = verdicts();
  if (text !== undefined) writeFiles(server.root, { "conf/httpd.conf": text });
  server.child.kill(signal);
  await expect.poll(verdicts).toBe(before + 1);
}
