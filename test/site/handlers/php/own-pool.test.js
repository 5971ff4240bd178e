// PhpFpm auto, with the machine's real PHP-FPM.
import { chmodSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { childrenOf, isRunning, siteRoot, start } from "../../../support/command.js";
import { HAS_PHP_FPM } from "../../../support/php-fpm.js";
import { section } from "../../../support/root.js";
import { serveSite } from "../../../support/server.js";

const SHOW = "<?php echo ini_get($_SERVER['QUERY_STRING']);";
const OVERRIDES = section("Directory @ROOT@/htdocs", "AllowOverride All");

async function site(lines, files = {}) {
  const server = await serveSite(
    `PhpFpm auto\n${OVERRIDES}${lines}`,
    { "a.php": SHOW, ...files },
    { rules: "2.4" },
  );
  chmodSync(server.root, 0o755);
  return { ...server, body: async (...request) => (await server.get(...request)).body };
}

describe.skipIf(!HAS_PHP_FPM)("under PhpFpm auto", () => {
  test("a value stays text, in the main file and in a .htaccess", async () => {
    const value = "a \"b\" 'c' ${NO_SUCH} $x ; [d] E_ALL \\ e\\";
    const line = (name) => `php_value ${name} "${value.replace(/["\\]/g, "\\$&")}"`;
    const { body } = await site(line("user_agent"), { ".htaccess": line("docref_root") });
    expect([await body("/a.php?user_agent"), await body("/a.php?docref_root")]).toEqual([value, value]);
  });

  test("a line that PHP ignores still replaces an admin line of its own section", async () => {
    const { body } = await site("php_admin_flag allow_url_fopen off\nphp_flag allow_url_fopen off");
    expect(await body("/a.php?allow_url_fopen")).toBe("1");
  });

  test("a .htaccess can do no more than under mod_php", async () => {
    const lines = [
      "sendmail_path /bin/x",
      "open_basedir none",
      "mail.log /var/tmp/x",
      "precision 3",
      "extension x",
    ];
    const { body, root } = await site("php_admin_value open_basedir @ROOT@", {
      ".htaccess": lines.map((line) => `php_value ${line}`).join("\n"),
    });
    expect(await body("/a.php?sendmail_path")).not.toBe("/bin/x");
    const values = [];
    for (const name of ["open_basedir", "mail.log", "precision"]) values.push(await body(`/a.php?${name}`));
    expect(values).toEqual([root, "", "3"]);
  });

  test.each(["php_admin_value precision 3", "php_value precision", "php_value a b c"])(
    "%j in a .htaccess gives scripts 500, and other files are served",
    async (line) => {
      const { status } = await site("", { ".htaccess": line, "f.txt": "" });
      expect([await status("/a.php"), await status("/f.txt")]).toEqual([500, 200]);
    },
  );

  test("disable_functions and PHP_VALUE reach no other folder, and a .user.ini is read", async () => {
    const script = "<?php echo (int) function_exists('exec'), ' ', ini_get('precision');";
    const { body } = await site(
      section("Location /in", "php_admin_value disable_functions exec") +
        section("Location /variable", "SetEnv PHP_VALUE precision=3"),
      { "in/a.php": script, "variable/a.php": script, "out/a.php": script, "out/.user.ini": "precision = 5" },
    );
    const bodies = [];
    for (const folder of ["in", "variable", "out"]) bodies.push(await body(`/${folder}/a.php`));
    expect(bodies).toEqual(["0 14", "1 14", "1 5"]);
  });

  test("PHPIniDir is read, any ending runs, and each message is logged once", async () => {
    const { body, log } = await site("PHPIniDir htdocs/ini\nAddType application/x-httpd-php .html", {
      "ini/php.ini": "precision = 7",
      "a.html":
        "<?php error_log('noted'); file_put_contents('php://stderr', \"printed\\n\"); echo ini_get('precision');",
    });
    expect(await body("/a.html")).toBe("7");
    await expect
      .poll(() =>
        log()
          .match(/noted|printed/g)
          ?.sort(),
      )
      .toEqual(["noted", "printed"]);
  });

  test("more sets of settings than PhpFpmMaxPools are all served, within the limit", async () => {
    const folders = [1, 2, 3];
    const { connect, programs } = await site(
      "PhpFpmMaxPools 2",
      Object.fromEntries(
        folders.flatMap((at) => [
          [`${at}/a.php`, SHOW],
          [`${at}/.htaccess`, `php_value precision ${at}`],
        ]),
      ),
    );
    const clients = [];
    for (const _ of folders) clients.push(await connect());
    const answers = await Promise.all(folders.map((at) => clients[at - 1].get(`/${at}/a.php?precision`)));
    expect(answers.map(({ body }) => body)).toEqual(["1", "2", "3"]);
    expect(programs.status()).toHaveLength(2);
  });

  test.each([
    ["", 0],
    ["php_admin_value disable_functions exec,fastcgi_finish_request", 1],
  ])(
    "with %j, %i connections are kept, and no request waits for a script that works on",
    async (line, kept) => {
      const early =
        "<?php echo 'a'; if (function_exists('fastcgi_finish_request') && fastcgi_finish_request()) sleep(600);";
      const { body, service } = await site(`Workers 1\n${line}`, { "early.php": early });
      expect([await body("/early.php"), await body("/a.php?precision")]).toEqual(["a", "14"]);
      expect(service.poll().backends.map(({ connections }) => connections.idle)).toEqual([kept]);
    },
  );

  test("requests that come together each get a process", async () => {
    const script =
      "<?php touch('met/' . getmypid()); while (count(glob('met/*')) < 6) usleep(10000); echo 'met';";
    const { connect, root } = await site("Timeout 15", { "meet.php": script, "met/.keep": "" });
    chmodSync(join(root, "htdocs/met"), 0o777);
    const clients = [];
    while (clients.length < 6) clients.push(await connect());
    const answers = await Promise.all(clients.map((client) => client.get("/meet.php")));
    expect(answers.map(({ body }) => body)).toEqual(Array(6).fill("met"));
  });

  test("PhpFpmMaxChildren bounds a pool's processes, and further requests wait", async () => {
    const { connect } = await site("PhpFpmMaxChildren 1", {
      "pid.php": "<?php usleep(60000); echo getmypid();",
    });
    const clients = [await connect(), await connect(), await connect()];
    const answers = await Promise.all(clients.map((client) => client.get("/pid.php")));
    expect([...new Set(answers.map(({ body }) => body))]).toEqual([expect.stringMatching(/^\d+$/)]);
  });

  test("a request that meets the close of a kept connection is sent again", async () => {
    const { body } = await site("Workers 1\nphp_admin_value disable_functions fastcgi_finish_request", {
      "pid.php":
        "<?php if (getmypid() == $_SERVER['QUERY_STRING']) exec('kill -9 ' . getmypid()); echo getmypid();",
    });
    expect(await body(`/pid.php?${await body("/pid.php?0")}`)).toMatch(/^\d+$/);
  });

  test("where a LoadModule stands for it, a script that has lost its type does not run", async () => {
    const { status, root } = await serveSite(
      `LoadModule php_module libphp.so\nAddType application/x-httpd-php .php\n${section("Location /up", "RemoveType .php")}`,
      { "a.php": SHOW, "up/a.php": SHOW },
    );
    chmodSync(root, 0o755);
    expect([await status("/a.php"), await status("/up/a.php")]).toEqual([200, 403]);
  });

  test("a request that comes just after PHP-FPM was killed is served", async () => {
    const { body, programs } = await site("");
    await body("/a.php");
    process.kill(-programs.status()[0].pid, "SIGKILL");
    await expect.poll(() => programs.status()[0].lastFailure, { interval: 5 }).toBe("ended with SIGKILL");
    expect(await body("/a.php?precision")).toBe("14");
  });
});

describe.skipIf(!HAS_PHP_FPM).each([[["-X"]], [[]]])("a server started with %j", (args) => {
  async function server() {
    const root = siteRoot("Workers 1\nLoadModule php_module modules/libphp.so", {
      "htdocs/a.php": "<?php echo getmypid();",
      "htdocs/slow.php": `<?php header('Content-Length: 2'); echo 'ok'; while (@ob_end_flush()); flush();
        usleep(400000); error_log('late'); echo 'more'; flush(); touch('../out/done');`,
      "out/.keep": "",
    });
    chmodSync(root, 0o755);
    chmodSync(join(root, "out"), 0o777);
    const started = await start(root, args);
    return {
      ...started,
      pid: async () => Number((await started.get("/a.php")).body),
      said: () => started.stderr,
    };
  }

  test("keeps PHP-FPM through a reload, and takes it along when it is killed", async () => {
    const { child, pid, root, read, said } = await server();
    const first = await pid();
    const [master] = (
      await Promise.all(
        (
          await childrenOf(child.pid)
        ).map(async (each) => ((await childrenOf(each)).includes(first) ? [each] : [])),
      )
    ).flat();
    writeFileSync(join(root, "conf/httpd.conf"), `LogLevel info\n${read("conf/httpd.conf")}`);
    child.kill("SIGHUP");
    await expect.poll(said, { timeout: 10_000 }).toContain("Reloaded");
    expect(await childrenOf(master)).toContain(await pid());
    child.kill("SIGKILL");
    await expect.poll(() => Promise.all([master, first].map(isRunning))).toEqual([false, false]);
  });

  test("lets a script that has responded in full finish before it stops", async () => {
    const { get, stop, root, said } = await server();
    expect((await get("/slow.php")).body).toBe("ok");
    expect(await stop()).toBe(0);
    expect(existsSync(join(root, "out/done"))).toBe(true);
    await expect.poll(said).toContain("late");
  });
});
