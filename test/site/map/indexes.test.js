import { expect, test } from "vitest";
import { fakePool } from "../../support/fastcgi.js";
import { serveSite } from "../../support/server.js";

test.each([
  ["index.php index.html", "GET", 200],
  ["index.php index.html", "PROPFIND", 405],
  ["index.phtml index.html", "GET", 200],
  ["index.php", "GET", 403],
])(
  "with DirectoryIndex %s, a missing script does not send %s to FallbackResource",
  async (names, method, status) => {
    const pool = await fakePool();
    const server = await serveSite(
      `PhpFpm ${pool.address}\nAddHandler application/x-httpd-php .phtml\nFallbackResource /index.php\nDirectoryIndex ${names}`,
      { "index.php": "", "docs/index.html": "docs" },
      { rules: "2.4" },
    );
    expect([await server.status("/docs/", { method }), pool.requests.length]).toEqual([status, 0]);
    await server.get("/missing");
    expect(pool.requests).toHaveLength(1);
  },
);
