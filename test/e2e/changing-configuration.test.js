// What the commands tell an administrator who is about to change a configuration.
import { expect, test } from "vitest";
import { PREAMBLE, siteRoot, vhostd } from "../support/command.js";
import { ready } from "../support/daemon.js";
import { makeRoot, section, writeFiles } from "../support/root.js";

test("-k graceful prints the new warnings, and refuses to lose a line", async () => {
  const text = (...lines) => `VhostRules 2.4\nPidFile pid\n${section("IfModule mod_proxy.c", ...lines)}`;
  const { root, port } = await ready(siteRoot(text("ProxyTimeout 5")));
  const reload = (lines) => {
    writeFiles(root, { "conf/httpd.conf": `${PREAMBLE}${lines}` });
    return vhostd(["-d", root, "-k", "graceful"], { env: { PORT: port } });
  };
  expect(await reload(text("ProxyTimeot 5"))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/ProxyTimeot.*would lose lines/s),
  });
  expect(await reload(`${text("ProxyTimeout 5")}CheckSpelling On\n`)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("Reloaded"),
    stderr: expect.stringContaining("CheckSpelling"),
  });
});

function tree(name, head, sites) {
  const vhost = (site) => section("VirtualHost *:80", `ServerName ${site}.test`, `DocumentRoot www/${site}`);
  return {
    [`${name}/conf/httpd.conf`]: `VhostRules 2.4\nListen 80\nServerName 127.0.0.1\n${head}\n`,
    ...Object.fromEntries([...sites].map((site) => [`${name}/sites/${site}.conf`, vhost(site)])),
  };
}

async function removedBy(files, ...args) {
  const root = makeRoot(files);
  const words = ["diff", "--json", "-d", `${root}/old`, ...args.map((word) => word.replace("@ROOT@", root))];
  const { stdout, stderr } = await vhostd(words);
  const { removed, roots } = JSON.parse(stdout);
  expect(roots).toEqual([]);
  return [removed.map(({ name }) => name), stderr];
}

const TO_COPY = ["--to", "@ROOT@/new/conf/httpd.conf"];

test.each([
  ["Include sites/*.conf", TO_COPY],
  ["Include @ROOT@/old/sites/*.conf", TO_COPY],
  ["ServerRoot @ROOT@/old\nInclude sites", ["--to-root", "@ROOT@/new"]],
])("diff reads the copy's own files for %j, with %j", async (head, args) => {
  const files = { ...tree("old", head, "ab"), ...tree("new", head, "a") };
  expect(await removedBy(files, ...args)).toEqual([["b.test"], ""]);
});

test("diff follows a link that names the original into the copy", async () => {
  const link = { link: "@ROOT@/old/sites/b.conf" };
  const files = {
    ...tree("old", "Include on", "b"),
    ...tree("new", "Include on", ""),
    "new/sites/b.conf": "",
  };
  expect(await removedBy({ ...files, "old/on/b": link, "new/on/b": link }, ...TO_COPY)).toEqual([
    ["b.test"],
    "",
  ]);
});

test("diff reads the original's includes for a main file that was copied alone, and says so", async () => {
  const files = { ...tree("old", "Include sites", "ab"), ...tree("new", "Include sites", "") };
  expect(await removedBy(files, ...TO_COPY)).toEqual([[], expect.stringContaining("--to-root")]);
});
