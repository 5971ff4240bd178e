import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const executablePath = process.env.PATH.split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
  .find(existsSync);

export const HAS_CHROMIUM = executablePath !== undefined;

if (!HAS_CHROMIUM) process.stderr.write("Skipping a browser test: there is no chromium on PATH.\n");

export function launchChromium() {
  return chromium.launch({ executablePath, args: ["--no-proxy-server", "--disable-background-networking"] });
}
