// Installs and builds, each only if it is needed, so that `npm start` and `npm test` work on a fresh clone.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(command, ...args) {
  // Standard output is left alone: `npm pack` prints the tarball's name there.
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(1);
}

function readJson(path) {
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
}

function isInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const { packages } = readJson("package-lock.json");
  return Object.keys({ ...dependencies, ...devDependencies })
    .map((name) => `node_modules/${name}`)
    .every((folder) => readJson(`${folder}/package.json`)?.version === packages[folder].version);
}

function isBuilt() {
  const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const built = changed("dist/cli/main.js");
  const sources = [
    "scripts/build.js",
    "tsconfig.json",
    "src",
    ...readdirSync("src", { recursive: true }).map((name) => `src/${name}`),
  ];
  return sources.every((path) => changed(path) < built);
}

/** For a global install from git, npm links to a clone that it then deletes, and reports success. */
function isDoomedInstall() {
  const { npm_config_global: isGlobal, npm_config_global_prefix: prefix } = process.env;
  const installed = `${prefix}/lib/node_modules/vhostd`;
  return (
    isGlobal &&
    /git-clone\w+$/.test(process.cwd()) &&
    existsSync(installed) &&
    realpathSync(installed) === process.cwd()
  );
}

if (isDoomedInstall()) {
  console.error("npm cannot install vhostd globally from git this way. Add --install-links to the command.");
  process.exit(1);
}
// The flags undo what an outer npm, such as `npm install --global`, passes down in the environment.
if (!isInstalled())
  run("npm", "ci", "--include=dev", "--ignore-scripts", "--global=false", "--dry-run=false", "--prefix=.");
if (!isBuilt()) run(process.execPath, "scripts/build.js");
