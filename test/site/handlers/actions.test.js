import { chmodSync, existsSync } from "node:fs";
import { expect, test } from "vitest";
import { configure, section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const TELL =
  '#!/bin/sh\necho "Content-Type: text/plain\n"\necho "$REQUEST_METHOD $PATH_INFO $QUERY_STRING $REDIRECT_HANDLER"';
const CGI = "ScriptAlias /cgi/ @ROOT@/cgi/\n";

async function site(lines, documents = {}, options = {}) {
  const server = await serveSite(
    lines,
    { "a b.txt": "source", ...documents },
    { files: { "cgi/tell": TELL }, ...options },
  );
  chmodSync(`${server.root}/cgi/tell`, 0o755);
  return server;
}

test("a handler's Action may stand below it, and virtual needs no file", async () => {
  const lines = `${CGI}AddHandler Shown .txt .new\nAction shown /cgi/tell virtual`;
  expect((await configure(lines)).problems).toEqual([]);
  const server = await site(lines);
  expect((await server.get("/a%20b.txt?x=1")).body).toBe("GET /a b.txt x=1 Shown\n");
  expect((await server.get("/none.new", { method: "DELETE" })).body).toBe("DELETE /none.new  Shown\n");
});

test("the guards of both URLs apply, for the request's own method", async () => {
  const limit = section("Limit PUT", "Require all denied");
  for (const path of ["/cgi", "/a b.txt"]) {
    const server = await site(
      `${CGI}Script PUT /cgi/tell\n${section(`Location "${path}"`, limit)}`,
      {},
      { rules: "2.4" },
    );
    expect(await server.status("/a%20b.txt", { method: "PUT" })).toBe(403);
  }
});

test("Script takes a request for a folder's index", async () => {
  const server = await site(`${CGI}Script DELETE /cgi/tell`, { "index.html": "" }, { rules: "2.4" });
  expect((await server.get("/", { method: "DELETE" })).body).toBe("DELETE /index.html  \n");
});

test.each([
  ["a missing script", `${CGI}Action text/plain /cgi/none`, {}, 404],
  ["a URL with no slash", "Action text/plain tell", {}, 403],
  ["a loop", "Action text/plain /a%20b.txt", {}, 500],
  ["a .htaccess where CGI is off", "", { ".htaccess": "Action text/plain /cgi/tell" }, 403],
  ["a .htaccess where CGI is on", CGI, { ".htaccess": "Action text/plain /cgi/tell" }, 200],
  [
    "a block that is lost",
    `VhostRules 2.4\n${section("IfModule mod_actions.c", "Action text/plain /cgi/tell", "Actoin x")}`,
    {},
    403,
  ],
])("with %s the file is never sent", async (_, lines, documents, status) => {
  const response = await (await site(lines, documents)).get("/a%20b.txt");
  expect(response.status).toBe(status);
  expect(response.body).not.toContain("source");
});

test.runIf(existsSync("/usr/bin/php-cgi"))(
  "php-cgi runs a page, and refuses to be called directly",
  async () => {
    const lines =
      "ScriptAlias /php-bin/php /usr/bin/php-cgi\nAddHandler php-script .php\nAction php-script /php-bin/php";
    const server = await site(lines, { "p.php": '<?php echo 6 * 7, $_SERVER["SCRIPT_NAME"], $_GET["a"];' });
    expect((await server.get("/p.php?a=b")).body).toBe("42/p.phpb");
    expect((await server.get("/php-bin/php/p.php")).body).not.toContain("42");
  },
);
