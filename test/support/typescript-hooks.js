// Lets Node itself load src/. Vitest's own loader turns each imported name into a getter, which slows hot code severalfold.
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";

const OPTIONS = { loader: "ts", target: "node20.12", sourcemap: "inline", sourcesContent: false };

export async function load(url, context, next) {
  if (!url.endsWith(".ts")) return next(url, context);
  const sourcefile = fileURLToPath(url);
  const { code } = await transform(await readFile(sourcefile), { ...OPTIONS, sourcefile });
  return { format: "module", source: code, shortCircuit: true };
}
