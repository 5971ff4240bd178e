import { chmodSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../../src/base/clock.ts";
import { configure, writeFiles } from "../../support/root.js";
import { siteFor } from "../../support/site.js";

const FILES = { "htdocs/d/f": "old", "htdocs/d/other": "other", "htdocs/e/f": "moved", map: "f open\n" };

/** Each request comes in a moment of its own, and the first after the files have become old enough to be kept. */
async function warmed(lines, files, target) {
  const loaded = await configure(lines, { files: { ...FILES, ...files, "htdocs/plain": "" } });
  const site = siteFor(loaded);
  const saved = { ...clock };
  const tick = vi.spyOn(clock, "tick").mockImplementation(() => undefined);
  onTestFinished(() => {
    tick.mockRestore();
    Object.assign(clock, saved);
  });
  const ask = (path = target) => {
    clock.now += 100;
    return site(path);
  };
  await expect.poll(() => ask("/plain").isFromCache, { interval: 10 }).toBe(true);
  for (let turn = 0; turn < 3; turn++) ask();
  return { ask, root: loaded.root };
}

const shown = ({ response }) => (response.status === 200 ? `${response.body}` : response.status);
const write = (files) => (root) => writeFiles(root, files);
const move = (from, to) => (root) => renameSync(join(root, "htdocs", from), join(root, "htdocs", to));
const remove = (name) => (root) => rmSync(join(root, "htdocs", name), { recursive: true });
const link = (name, target) => (root) => symlinkSync(target, join(root, "htdocs", name));

test.each([
  ["new bytes of the same length and date", [write({ "htdocs/d/f": "new" })], "new"],
  ["another file in its place", [move("d/other", "d/f")], "other"],
  ["its removal", [remove("d/f")], 404],
  ["another folder in its folder's place", [move("d", "gone"), move("e", "d")], "moved"],
  ["a link in its folder's place", [move("d", "gone"), link("d", "e")], "moved"],
  ["a new .htaccess", [write({ "htdocs/d/.htaccess": "Deny from all" })], 403],
  ["a .htaccess above it", [write({ "htdocs/.htaccess": "<Files f>\nDeny from all\n</Files>" })], 403],
  ["a faulty .htaccess", [write({ "htdocs/d/.htaccess": "Nonsense" })], 500],
])("an outcome lasts from moment to moment, until %s", async (_, changes, expected) => {
  const { ask, root } = await warmed("", {}, "/d/f");
  expect(ask().isFromCache).toBe(true);
  for (const change of changes) change(root);
  expect(shown(ask())).toBe(expected);
});

test.each([
  ["a file", "/link", { "htdocs/link": { link: "d/f" } }, "e/f"],
  ["a folder", "/link/f", { "htdocs/link": { link: "d" } }, "e"],
])("a link to %s is followed again", async (_, target, files, next) => {
  const { ask, root } = await warmed("", files, target);
  remove("link")(root);
  link("link", next)(root);
  expect(shown(ask())).toBe("moved");
});

test("a new mode is seen", async () => {
  const { ask, root } = await warmed(
    "LoadModule dir_module x\nXBitHack On",
    { "htdocs/p.html": "" },
    "/p.html",
  );
  chmodSync(join(root, "htdocs/p.html"), 0o755);
  expect(shown(ask())).toBe(403);
});

const refusing = (condition) => `RewriteEngine On\nRewriteCond ${condition}\nRewriteRule ^/d/ - [F]`;
const under = (lines) => `<Location /d>\n${lines}\n</Location>`;
const refusingIf = (condition) =>
  `VhostRules 2.4\n${under(`<If "${condition}">\nRequire all denied\n</If>`)}`;

test.each([
  ["another file", refusing("%{DOCUMENT_ROOT}/closed -f")],
  ["a map", `RewriteMap m txt:map\n${refusing("${m:f} closed")}`],
  ["a subrequest", refusing("/e/f !-U")],
  ["the time", refusing("%{TIME_YEAR} =1970")],
  ["the weekday", refusing("%{TIME_WDAY} =9")],
  ["a cookie's life", "RewriteEngine On\nRewriteRule ^/d/ - [CO=a:b:main.test:5]"],
  ["an expiry", under("ExpiresActive On\nExpiresDefault A60")],
  ["a precompressed file", under("Precompressed On")],
  ["a file in an expression", refusingIf("-e '/closed'")],
  ["a file's size", refusingIf("filesize('/closed') -gt 0")],
  ["the owner's name", refusingIf("%{SCRIPT_USER} == 'x'")],
  ["an index", "DirectoryIndex none f", "/d/"],
])("an outcome that depends on %s lasts for only a moment", async (_, lines, target = "/d/f") => {
  const { ask } = await warmed(lines, {}, target);
  expect(shown(ask())).toBe("old");
  expect(ask().isFromCache).toBe(false);
});
