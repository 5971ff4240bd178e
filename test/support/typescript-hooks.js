// Lets Node itself load src/. Vitest's own loader turns each imported name into a getter, which slows hot code severalfold.
import { createHash, randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { transform, version } from "esbuild";

const OPTIONS = { loader: "ts", target: "node20.12", sourcemap: "inline", sourcesContent: false };

/** Every worker of every run loads the whole source, so the translations are kept, by a hash of their input. */
const CACHE = fileURLToPath(new URL("../../node_modules/.cache/typescript-hooks/", import.meta.url));
mkdirSync(CACHE, { recursive: true });

export async function load(url, context, next) {
  if (!url.endsWith(".ts")) return next(url, context);
  const options = { ...OPTIONS, sourcefile: fileURLToPath(url) };
  const source = readFileSync(options.sourcefile);
  const cached =
    CACHE +
    createHash("sha256")
      .update(version + JSON.stringify(options))
      .update(source)
      .digest("hex");
  if (!existsSync(cached)) {
    const unfinished = CACHE + randomUUID();
    writeFileSync(unfinished, (await transform(source, options)).code);
    renameSync(unfinished, cached);
  }
  return { format: "module", source: readFileSync(cached), shortCircuit: true };
}
