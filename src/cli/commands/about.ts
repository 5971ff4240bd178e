// Runs `-M` and `-V`. They print in the formats of `apachectl`, which scripts search.
import { escapeControls } from "../../base/escape.ts";
import { version } from "../../base/package.ts";
import { isPresent, OWN_MODULES } from "../../config/directives/reading/modules.ts";
import type { Flags } from "../arguments.ts";
import { print } from "../output.ts";
import { configOrFail, load, sourceOf } from "../source.ts";

export async function listModules(flags: Flags): Promise<number> {
  const { definitions } = configOrFail(await load(flags));
  const candidates = new Set(["core", ...definitions.modules, ...[...OWN_MODULES].sort(), "php"]);
  const kindOf = (name: string): string => {
    if (definitions.hasPhpFpm && name.startsWith("php")) return "through PHP-FPM";
    if (!OWN_MODULES.has(name)) return "named, but not part of vhostd";
    return definitions.modules.has(name) ? "shared" : "static";
  };
  const present = [...candidates].filter((name) => isPresent(name, definitions));
  print(["Loaded Modules:", ...present.map((name) => escapeControls(` ${name}_module (${kindOf(name)})`))]);
  return 0;
}

export function printSettings(flags: Flags): number {
  const { root, file } = sourceOf(flags);
  const lines = [
    `Server version: vhostd/${version()}`,
    `Server loaded:  Node ${process.versions.node}, OpenSSL ${process.versions.openssl}`,
    `Architecture:   ${process.arch}`,
    ` -D HTTPD_ROOT="${root}"`,
    ` -D SERVER_CONFIG_FILE="${file}"`,
  ];
  print(lines.map(escapeControls));
  return 0;
}
