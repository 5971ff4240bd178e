import { dirname, resolve } from "node:path";
import { isKnown } from "../../../base/accounts.ts";
import { writeFault } from "../../../base/writable.ts";

const OPENS_FILE = /^((Error|Transfer|Custom|Global)Log|PidFile)$/;

/** Why a line that reads well would keep the server from starting, if it would. */
export function obstacleToStart(name: string, word: string, serverRoot: string): string | undefined {
  const kind = name.toLowerCase();
  if (kind === "user" || kind === "group")
    return isKnown(kind, word) ? undefined : `There is no ${kind} ${word}`;
  if (!OPENS_FILE.test(name) || /^\||^-$/.test(word)) return undefined;
  const file = resolve(serverRoot, word);
  const fault = writeFault(file, dirname(file) === resolve(serverRoot, "logs"));
  return fault && `${word} cannot be written: ${fault.reason}`;
}
