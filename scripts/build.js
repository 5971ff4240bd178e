// Checks the types in src/, and bundles it into a clean dist/: to load hundreds of modules would slow every start.
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import mime from "mime-types";
import { manualPage } from "./docs/manual-page.js";

const project = fileURLToPath(new URL("..", import.meta.url));
process.chdir(project);
rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc"], {
  stdio: ["ignore", 2, 2],
});
if (status !== 0) process.exit(1);

const { dependencies, version } = JSON.parse(readFileSync("package.json", "utf8"));
/** These libraries are bundled. For lru-cache, `require` would pick its ES module, of which Node 22.12 warns. */
const BUNDLED = ["lru-cache", "mime-types"];

/** Replaces mime-types with its finished table of extensions, which would cost each process 2.6 MB to compute. */
const mimeTable = {
  name: "mime-table",
  setup: ({ onLoad }) =>
    onLoad({ filter: /mime-types.index\.js$/ }, () => ({
      contents: JSON.stringify({ types: mime.types }),
      loader: "json",
    })),
};

const NOTICES = `// Where they are included, lru-cache is under https://blueoakcouncil.org/license/1.0.0, and the table of mime-types is under:
/* ${readFileSync("node_modules/mime-types/LICENSE", "latin1")}*/`;

await build({
  absWorkingDir: project,
  // Those that use `packageRoot` must stand two folders below it, as base/package.ts does.
  entryPoints: [
    { in: "src/index.ts", out: "library/index" },
    "src/backend/cgi/launcher/main.ts",
    "src/cli/main.ts",
    "src/config/reference.ts",
    "src/daemon/worker-main.ts",
    "src/site/guard/passwords/hash-thread.ts",
  ],
  outdir: "dist",
  bundle: true,
  // The other libraries stay in node_modules, where they keep their licences and can be updated.
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  plugins: [mimeTable],
  platform: "node",
  target: "node20.12",
  // CommonJS, so that a library or a part of Node is loaded only by the commands that use it.
  format: "cjs",
  define: { "import.meta.url": "bundleUrl" },
  banner: { js: '"use strict";\nconst bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
  footer: { js: NOTICES },
  // Each process keeps the text in memory, at two bytes a character unless all are ASCII, as comments are not.
  minifyWhitespace: true,
  lineLimit: 200,
  sourcemap: true,
  sourcesContent: false,
});
writeFileSync("dist/package.json", '{ "type": "commonjs" }\n');
chmodSync("dist/cli/main.js", 0o755);
const declare =
  "--ignoreConfig --declaration --emitDeclarationOnly --noCheck --noResolve --outDir dist/types".split(" ");
execFileSync(
  process.execPath,
  ["node_modules/typescript/bin/tsc", ...declare, "src/index.ts", "src/library/types.ts"],
  { stdio: ["ignore", 2, 2] },
);
const help = execFileSync(process.execPath, ["dist/cli/main.js", "-h"], { encoding: "utf8" });
writeFileSync("dist/vhostd.1", manualPage(help, version));
