import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The folder that holds `package.json`, `dist/` and the demo. */
export const packageRoot: string = fileURLToPath(new URL("../../", import.meta.url));

export function version(): string {
  return JSON.parse(readFileSync(`${packageRoot}package.json`, "utf8")).version;
}
