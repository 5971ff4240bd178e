import { expect, test } from "vitest";
import { virtualFolder } from "../../../src/site/map/virtual-root.ts";
import { configure } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

async function folderFor(pattern, name) {
  const { config } = await configure(`VirtualDocumentRoot /srv/${pattern}`);
  return virtualFolder(config.main.settings.virtualRoot, name, 8080)?.slice("/srv/".length);
}

test.each([
  ["%0", "www.shop.example.org"],
  ["%1/%2/%-1/%-2", "www/shop/org/example"],
  ["%2+", "shop.example.org"],
  ["%-2+", "www.shop.example"],
  ["%5/%2.9", "_/_"],
  ["%2.1/%2.-1/%2.2+/%2.-2+/%2.0", "s/p/hop/sho/shop"],
  ["%p/100%%", "8080/100%"],
  ["%2.0.%3.0", "shop.example"],
])("%s makes %s", async (pattern, folder) => {
  expect(await folderFor(pattern, "WWW.shop.example.org")).toBe(folder);
});

test.each([
  ["%0", ".."],
  ["%0", ".git"],
  ["%2", "a..b"],
  ["%0.2%0.2", "a.b"],
  ["x/%0.2/y", "a.b"],
  ["%0", "a/b"],
])("%s has no folder for the name %s", async (pattern, name) => {
  expect(await folderFor(pattern, name)).toBeUndefined();
});

test("a new site is a new folder, under the 1.2 rules too, and rewriting sees its root", async () => {
  const htaccess = "RewriteEngine On\nRewriteCond %{DOCUMENT_ROOT}/$1.html -f\nRewriteRule ^(\\w+)$ $1.html";
  const files = {
    "sites/a.test/p.html": "a",
    "sites/b.test/p.html": "b",
    "sites/b.test/.htaccess": htaccess,
  };
  const server = await serveSite("UseCanonicalName Off\nVirtualDocumentRoot sites/%0", {}, { files });
  expect((await server.get("/p.html", { host: "A.test.:80" })).body).toBe("a");
  expect((await server.get("/p", { host: "b.test" })).body).toBe("b");
  expect(await server.status("/p.html", { host: "c.test" })).toBe(404);
});
