import { expect, test } from "vitest";
import { load, section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const folder = (name, ...lines) => section(`Directory @ROOT@/htdocs/${name}`, ...lines);
const DENY = "Require all denied";

test.each([
  ["AllowOverrideList require", "", DENY, 403],
  ["AllowOverrideList Header", "", DENY, 500],
  ["AllowOverrideList Require", "", section("Files f", DENY), 500],
  ["AllowOverrideList Require <Files", "", section("Files f", DENY), 403],
  ["AllowOverrideList Require\nAllowOverride Indexes", "", section("Files f", DENY), 403],
  ["AllowOverrideList Require", "AllowOverride None", DENY, 403],
  ["AllowOverrideList Require", "AllowOverrideList None", DENY, 200],
  ["AllowOverrideList Require", "AllowOverrideList Header", DENY, 500],
  ["AllowOverrideList ServerName", "", "ServerName x", 500],
  ["AllowOverrideList Options\nAllowOverride Options=FollowSymLinks", "", "Options +Indexes", 500],
  ["AllowOverride All", "", "AllowOverrideList Require", 500],
  ["AllowOverride All", "", "AllowOverrideList None", 200],
])("below %j and %j, a .htaccess of %j gives %d", async (outer, inner, htaccess, status) => {
  const lines = `VhostRules 2.4\n${folder("", outer)}${folder("dir", inner)}`;
  const server = await serveSite(lines, { "dir/.htaccess": htaccess, "dir/f": "" });
  expect(await server.status("/dir/f")).toBe(status);
});

test("None cannot be mixed with directives", async () => {
  expect((await load("AllowOverrideList None Header")).errors).toEqual([
    expect.stringContaining("None cannot"),
  ]);
});

test.each([
  ["deny from all", "allow from all", [403, 200]],
  ["deny from all", "deny from 10.0.0.1", [403, 200]],
  ["Require all denied", "Require all granted", [403, 200]],
  ["Options -Indexes", "Options +Indexes", [403, 200]],
  ["allow from all", "deny from all", [403, 403]],
  ["allow from all", "allow from all", [200, 200]],
])(
  "under 1.2, %j and then %j for the folder's files give the listing and a file %j",
  async (own, files, statuses) => {
    const lines = `VhostRules 1.2.2\n${folder("dir", own)}${section("Files */dir/*", files)}`;
    const server = await serveSite(lines, { "dir/f": "" });
    expect([await server.status("/dir/"), await server.status("/dir/f")]).toEqual(statuses);
  },
);

test.each([
  ["2.4", "dir", 404],
  ["2.4", "autoindex", 200],
  ["1.2.2", "dir", 200],
])("under %s, with only mod_%s loaded, a listing gets %d", async (rules, module, status) => {
  const lines = `VhostRules ${rules}\nLoadModule ${module}_module x.so\nOptions Indexes`;
  expect(await (await serveSite(lines, { f: "" })).status("/")).toBe(status);
});
