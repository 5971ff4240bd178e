import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { codeBlocks, transcript } from "../../scripts/lib/markdown.js";
import { execute, freePort, PROJECT, VHOSTD } from "../support/command.js";
import { makeRoot } from "../support/root.js";

const [opening, ...recipes] = readFileSync(`${PROJECT}/docs/recipes.md`, "utf8").split(/^## /m);
const hasOpenssl = (await execute("openssl", ["version"])).status === 0;

/** A shell in which port 8080 is mapped to a free one, so that the commands run as they are written. */
async function makeShell() {
  const port = await freePort();
  const home = makeRoot({
    ".curlrc": `connect-to = "::127.0.0.1:${port}"\nnoproxy = "*"\n`,
    "bin/vhostd": `#!/bin/sh\nexec '${process.execPath}' '${VHOSTD}' "$@"\n`,
  });
  chmodSync(`${home}/bin/vhostd`, 0o755);
  const env = { PATH: `${home}/bin:${process.env.PATH}`, CURL_HOME: home, PORT: "" };
  const run = (script, folder = "www") => execute("sh", ["-ec", script], { cwd: `${home}/${folder}`, env });
  const [init, serve] = codeBlocks(opening, "sh")[0].split("\n");
  expect((await run(init, ".")).status).toBe(0);
  const file = `${home}/www/conf/httpd.conf`;
  writeFileSync(file, readFileSync(file, "utf8").replace(/^Listen .*/m, `Listen ${port}\nWorkers 1`));
  onTestFinished(() => run("vhostd -k stop"));
  expect((await run(serve)).status).toBe(0);
  return run;
}

test.for(recipes.map((text) => [text.slice(0, text.indexOf("\n")), text]))(
  "%s",
  async ([, text], { skip }) => {
    skip(text.includes("openssl") && !hasOpenssl, "needs openssl");
    const run = await makeShell();
    expect(await run(codeBlocks(text, "sh").join(""))).toMatchObject({ status: 0, stderr: "" });
    expect(transcript(text)).not.toEqual([]);
    for (const { command, output } of transcript(text))
      await expect.poll(async () => (await run(command)).stdout.replaceAll("\r", "")).toBe(output);
    expect(JSON.parse((await run("vhostd -t --json")).stdout).findings).toEqual([]);
    const name = /ServerName (.*)/.exec(text)[1];
    const dotfile = await run(`curl -sI -u ann:secret http://${name}:8080/.env`);
    expect(dotfile.stdout).toMatch(/^HTTP\/1\.1 (403|301)/);
  },
);
