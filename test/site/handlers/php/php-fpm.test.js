import { createHash, randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { HAS_PHP_FPM, sharedPhpFpm } from "../../../support/php-fpm.js";
import { section, vhost } from "../../../support/root.js";
import { serveSite } from "../../../support/server.js";

const phpFpm = sharedPhpFpm(1);

async function site(script, lines = "") {
  return serveSite(
    `PhpFpm ${(await phpFpm()).socket}\n${lines}`,
    { "a.php": `<?php ${script}` },
    { rules: "2.4" },
  );
}

describe.skipIf(!HAS_PHP_FPM)("with a real pool of one process", () => {
  test("a chunked upload of a file arrives whole", async () => {
    const client = await (await site("echo md5_file($_FILES['f']['tmp_name']);")).connect();
    const file = randomBytes(1_500_000);
    const form = `--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n${file.toString("latin1")}\r\n--b--\r\n`;
    const head = "POST /a.php HTTP/1.1\r\nHost: main.test\r\nContent-Type: multipart/form-data; boundary=b";
    await client.send(
      `${head}\r\nTransfer-Encoding: chunked\r\n\r\n${form.length.toString(16)}\r\n${form}\r\n0\r\n\r\n`,
    );
    expect((await client.answer()).body).toBe(createHash("md5").update(file).digest("hex"));
  });

  test("a script that refuses an upload without reading it is heard", async () => {
    const client = await (await site("http_response_code(401); exit('no');")).connect();
    await client.send(
      `PUT /a.php HTTP/1.1\r\nHost: main.test\r\nContent-Length: 3000000\r\n\r\n${"x".repeat(3e6)}`,
    );
    expect(await client.answer()).toMatchObject({ status: 401, body: "no" });
  });

  test("two servers with idle clients, and an upload that stalls, leave the process free", async () => {
    const servers = [await site("echo 1;"), await site("echo 1;")];
    await (await servers[0].connect()).send(
      "PUT /a.php HTTP/1.1\r\nHost: main.test\r\nContent-Length: 9\r\n\r\nx",
    );
    const clients = [];
    for (let count = 0; count < 10; count++) clients.push(await servers[count % 2].connect());
    const answers = await Promise.all(clients.map((client) => client.get("/a.php")));
    expect(answers.map(({ body }) => body).join("")).toBe("1".repeat(10));
  });

  test("one site's php_value reaches no other", async () => {
    const sites =
      vhost("*:80", "ServerName a.test", "php_value precision 3") + vhost("*:80", "ServerName b.test");
    const { get } = await site("echo ini_get('precision');", sites);
    await get("/a.php", { host: "a.test" });
    expect((await get("/a.php", { host: "b.test" })).body).toBe("14");
  });

  test("headers of more than one record, a token, cookies and a log line all pass", async () => {
    const script =
      "error_log('noted'); setcookie('a', '1'); setcookie('b', '2'); echo strlen(implode(getallheaders())), getallheaders()['Authorization'];";
    const { get, log } = await site(
      script,
      section(
        "Location /",
        ...Array.from({ length: 10 }, (_, at) => `RequestHeader set X-${at} ${"x".repeat(8000)}`),
      ),
    );
    expect(await get("/a.php", { authorization: "Bearer t" })).toMatchObject({
      body: `${80_000 + "main.test".length + "Bearer t".length}Bearer t`,
      headers: { "set-cookie": "a=1, b=2" },
    });
    expect(log()).toContain("PHP message: noted");
  });
});
