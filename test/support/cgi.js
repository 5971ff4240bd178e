import { chmodSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { makeRoot } from "./root.js";
import { serve } from "./server.js";

export const HEAD = "printf 'Content-Type: text/plain\\n\\n'";

export const sh = (...lines) => `#!/bin/sh\n${lines.join("\n")}\n`;

/** Makes a server root whose `files` are executable. Scripts may write in its folder `out`. */
export function scriptRoot(files) {
  const root = makeRoot({ "htdocs/f.txt": "a file", ...files });
  for (const name of Object.keys(files)) chmodSync(join(root, name), 0o755);
  mkdirSync(join(root, "out"));
  chmodSync(join(root, "out"), 0o777);
  return root;
}

/** Returns a file that a script writes in `out`, once it has done so. */
export async function written(root, name) {
  const read = () =>
    existsSync(join(root, "out", name)) ? readFileSync(join(root, "out", name), "utf8") : "";
  await expect.poll(read).not.toBe("");
  return read().trim();
}

/** Serves these scripts as `/cgi-bin/NAME`, under the 2.4 rules unless `rules` names others. */
export function serveScripts(scripts, lines = "", { rules = "2.4", ...options } = {}) {
  const files = Object.entries(scripts).map(([name, text]) => [`cgi-bin/${name}`, text]);
  const text = `Listen 80\nServerName main.test\nScriptAlias /cgi-bin/ @ROOT@/cgi-bin/\n${lines}`;
  return serve(text, { root: scriptRoot(Object.fromEntries(files)), rules, ...options });
}
