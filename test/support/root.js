import {
  chmodSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { hostsResolver } from "../../src/base/dns/hosts-file.ts";
import { loadConfig } from "../../src/config/load.ts";
import { formatProblem } from "../../src/config/problem.ts";

export const FILE_TIME = 870_000_000;
export const HOSTS = "127.0.0.1 main.test\n127.0.0.2 two.test\n127.0.0.3 three.test\n";
export const IS_ROOT = process.getuid() === 0;

/** A lone surrogate U+DCxx in a name stands for the byte xx. */
function nameBytes(name) {
  const bytes = (character) =>
    /[\udc80-\udcff]/u.test(character) ? [character.charCodeAt(0) & 255] : character;
  return Buffer.concat([...name].map((character) => Buffer.from(bytes(character))));
}

/** Writes files under a root. `@ROOT@` in a text is that root; `{ link }` makes a symbolic link. */
export function writeFiles(root, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = nameBytes(join(root, name));
    mkdirSync(nameBytes(dirname(join(root, name))), { recursive: true });
    if (Object.hasOwn(content, "link")) {
      symlinkSync(content.link.replaceAll("@ROOT@", root), path);
    } else {
      writeFileSync(path, typeof content === "string" ? content.replaceAll("@ROOT@", root) : content);
      utimesSync(path, FILE_TIME, FILE_TIME);
    }
  }
}

/** A server root that lasts as long as the test. */
export function makeRoot(files = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "vhostd-")));
  chmodSync(root, 0o755);
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  writeFiles(root, files);
  return root;
}

/** Reads a configuration. Only the names in `hosts` resolve, and the machine is box.test. Other options are the source's. */
export async function load(
  text,
  {
    files = {},
    root = makeRoot(files),
    hosts = HOSTS,
    env = {},
    resolver = hostsResolver(hosts, "box.test"),
    ...source
  } = {},
) {
  if (text !== undefined) writeFiles(root, { "conf/httpd.conf": text });
  const loaded = await loadConfig({ root, file: "conf/httpd.conf", env, ...source }, resolver);
  const errors = loaded.problems
    .filter(({ severity }) => severity === "error")
    .map((problem) => formatProblem(problem).replaceAll(`${root}/`, ""));
  return { ...loaded, errors, root, resolver };
}

/** Likewise, for one that has to be usable. */
export async function configure(text, options) {
  const loaded = await load(text, options);
  if (!loaded.config) throw new Error(loaded.errors.join("\n"));
  return loaded;
}

export function vhost(address, ...lines) {
  return `<VirtualHost ${address}>\n${lines.map((line) => `${line}\n`).join("")}</VirtualHost>\n`;
}

export function section(opening, ...lines) {
  return `<${opening}>\n${lines.join("\n")}\n</${opening.split(" ")[0]}>\n`;
}
