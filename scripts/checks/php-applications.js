// node scripts/checks/php-applications.js [wordpress] [debian] [recipe] [gateways]
// Drives Debian's packages in Chromium, behind their own Apache files, and follows
// docs/php.md. It needs root: it works in namespaces of its own, on copies of what the applications write to,
// with no network but loopback.
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { codeBlocks, transcript } from "../lib/markdown.js";
import { PHP_FPM } from "../lib/php-fpm.js";
import { fetchFrom, findProgram, PROJECT, scratchFolder, startServer, VHOSTD } from "../lib/process.js";

const APPLICATIONS = { wordpress, debian, recipe, gateways };
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(APPLICATIONS);
const lacking = names.filter((name) => !APPLICATIONS[name]);
if (process.getuid() !== 0 || !PHP_FPM || lacking.length > 0) {
  console.error(
    "This check needs root, and chromium, iproute2 and php-fpm; then dokuwiki, phpmyadmin and libapache2-mod-php; wordpress, wordpress-theme-twentytwentythree and mariadb-server; gunicorn and fcgiwrap.",
  );
  process.exit(1);
}
if (!process.env.IS_ISOLATED) {
  const options = { stdio: "inherit", env: { ...process.env, IS_ISOLATED: "1" } };
  process.exit(spawnSync("unshare", ["--mount", "--net", ...process.argv], options).status ?? 1);
}

const scratch = scratchFolder();
const run = (program, ...args) =>
  execFileSync(findProgram(program), args, { encoding: "utf8", stdio: "pipe" });
const MANUAL = readFileSync(join(PROJECT, "docs/php.md"), "utf8");
const PASSWORD = "correct-Horse-battery-9";

function workOnCopy(folder) {
  const copy = join(scratch, folder.replaceAll("/", "_"));
  run("cp", "-a", folder, copy);
  run("mount", "--bind", copy, folder);
}

/** Debian's pool listens on a socket alone, so a second one tells when it is ready. */
async function startPool() {
  for (const folder of ["/run", "/var/log", "/var/lib/php/sessions"])
    run("mount", "-t", "tmpfs", "tmpfs", folder);
  run("mkdir", "/run/php");
  workOnCopy("/etc/php");
  const version = PHP_FPM.replace(/.*php-fpm/, "");
  const ready = "[zz]\nlisten = 127.0.0.1:9000\nuser = www-data\npm = ondemand\npm.max_children = 1\n";
  writeFileSync(`/etc/php/${version}/fpm/pool.d/zz.conf`, ready);
  return { ...(await startServer([PHP_FPM, "--nodaemonize"], 9000)), version };
}

/** What Debian's `apache2.conf` and `dir.conf` say, and then the application's lines. */
async function startVhostd(lines) {
  const frame = ["VhostRules 2.4", "Listen 80", "ServerName localhost", "User www-data", "Group www-data"];
  const defaults = [
    `DocumentRoot ${PROJECT}/htdocs/main`,
    `ErrorLog ${scratch}/error.log`,
    "DirectoryIndex index.html index.php",
    "<Directory />\nOptions FollowSymLinks\nAllowOverride None\nRequire all denied\n</Directory>",
    "<Directory /usr/share>\nRequire all granted\n</Directory>",
  ];
  writeFileSync(join(scratch, "httpd.conf"), [...frame, ...defaults, ...lines].join("\n"));
  return startServer([process.execPath, VHOSTD, "-X", "-d", scratch, "-f", "httpd.conf"], 80);
}

async function startDatabase() {
  const folder = mkdtempSync(join(scratch, "db-"));
  const options = ["--no-defaults", `--datadir=${folder}`, "--user=mysql", "--innodb-log-file-size=8M"];
  run("install", "-d", "-o", "mysql", folder, "/run/mysqld");
  run("mariadb-install-db", ...options, "--skip-test-db");
  const server = await startServer([findProgram("mariadbd"), ...options, "--bind-address=127.0.0.1"], 3306);
  run(
    "mariadb",
    "-e",
    `CREATE DATABASE wordpress; GRANT ALL ON wordpress.* TO wordpress@localhost IDENTIFIED BY '${PASSWORD}'`,
  );
  return server;
}

/** Through `proxy:fcgi`, as `a2enconf php8.2-fpm` has it. */
async function wordpress(page, { version }) {
  for (const folder of ["/etc/wordpress", "/var/lib/wordpress"]) workOnCopy(folder);
  writeFileSync("/etc/wordpress/config-localhost.php", `<?php define('DB_PASSWORD', '${PASSWORD}');`);
  run("chown", "-R", "www-data", "/etc/wordpress/htaccess", "/var/lib/wordpress/wp-content");
  const examples = readFileSync("/usr/share/doc/wordpress/examples/apache.conf", "utf8");
  const [example] = /^\tAlias \/blog\/wp-content .*?\n\n/ms.exec(examples);
  const servers = [
    await startDatabase(),
    await startVhostd([`Include /etc/apache2/conf-available/php${version}-fpm.conf`, example]),
  ];
  const site = "http://localhost/blog";

  await page.goto(`${site}/`);
  await page.fill("#weblog_title", "A blog");
  await page.fill("#user_login", "ann");
  await page.fill("#pass1", PASSWORD);
  await page.fill("#admin_email", "ann@example.com");
  await page.click("#submit");
  await page.getByRole("link", { name: "Log In" }).click();
  // The page moves the focus, and empties the password, just after it has loaded.
  await page.locator("#user_login:focus").fill("ann");
  await page.fill("#user_pass", PASSWORD);
  await page.click("#wp-submit");
  await page.waitForURL(`${site}/wp-admin/`);
  console.log("ok  WordPress is installed, and its owner has logged in");

  await page.goto(`${site}/wp-admin/options-permalink.php`);
  await page.check('input[value="/%postname%/"][type=radio]');
  await page.click("#submit");
  await page.getByText("Permalink structure updated.").waitFor();
  assert.match(readFileSync("/usr/share/wordpress/.htaccess", "utf8"), /^RewriteRule \. \/blog\/index\.php/m);
  console.log("ok  it has written its .htaccess for pretty permalinks");

  const picture = join(PROJECT, "docs/map.png");
  await page.goto(`${site}/wp-admin/media-new.php?browser-uploader`);
  await page.setInputFiles("#async-upload", picture);
  await page.click("#html-upload");
  await page.waitForURL(/upload\.php/);
  const [{ source_url: url }] = await (await page.request.get(`${site}/wp-json/wp/v2/media`)).json();
  assert.deepEqual(await (await page.request.get(url)).body(), readFileSync(picture));
  console.log("ok  an uploaded picture comes back byte for byte");

  await page.goto(`${site}/wp-admin/post-new.php`);
  const data = { title: "First light", status: "publish", content: `<img id="picture" src="${url}">` };
  const post = await page.evaluate(
    (data) => wp.apiFetch({ path: "/wp/v2/posts", method: "POST", data }),
    data,
  );
  assert.equal(post.link, `${site}/first-light/`);
  await page.context().clearCookies();
  assert.equal((await page.goto(post.link)).status(), 200);
  assert.equal(await page.textContent(".wp-block-post-title"), data.title);
  await page.waitForFunction(() => document.getElementById("picture").naturalWidth > 0);
  assert.equal((await page.goto(`${site}/no-such-post/`)).status(), 404);
  console.log("ok  a visitor reads the post at its permalink, with the picture");
  return servers;
}

/** Runs phpMyAdmin beside DokuWiki from Debian's files for `mod_php`, with no `PhpFpm` line. */
async function debian(page, { version }) {
  for (const folder of ["/etc/dokuwiki", "/var/lib/dokuwiki", "/var/lib/phpmyadmin"]) workOnCopy(folder);
  const hash = run("php", "-r", `echo password_hash('${PASSWORD}', PASSWORD_BCRYPT);`);
  appendFileSync("/etc/dokuwiki/users.auth.php", `\nann:${hash}:Ann:ann@example.com:user\n`);
  const lines = [
    ...["authz_core", "access_compat", "alias", "dir"].map(
      (name) => `LoadModule ${name}_module mod_${name}.so`,
    ),
    ...["load", "conf"].map((ending) => `Include /etc/apache2/mods-available/php${version}.${ending}`),
    "Include /etc/phpmyadmin/apache.conf",
    "Include /etc/dokuwiki/apache.conf",
  ];
  // Debian keeps these two out of the web's tree. Here they are in it, with only their own .htaccess as a guard.
  const exposed = Object.entries({ conf: "/etc/dokuwiki", data: "/var/lib/dokuwiki/data" }).flatMap(
    ([name, folder]) => [
      `Alias /dokuwiki/${name} ${folder}`,
      `<Directory ${folder}>\nAllowOverride All\nRequire all granted\n</Directory>`,
    ],
  );
  const servers = [await startDatabase(), await startVhostd([...exposed, ...lines])];
  await phpMyAdmin(page);
  await dokuwiki(page);
  return servers;
}

async function phpMyAdmin(page) {
  await page.goto("http://localhost/phpmyadmin/");
  await page.fill("#input_username", "wordpress");
  await page.fill("#input_password", PASSWORD);
  await page.click("#input_go");
  await page.locator("#pma_navigation_tree").getByText("wordpress").waitFor();
  await page.goto("http://localhost/phpmyadmin/index.php?route=/database/import&db=wordpress");
  const buffer = Buffer.from("CREATE TABLE imported (id INT);");
  await page.setInputFiles("#input_import_file", { name: "a.sql", mimeType: "text/plain", buffer });
  await page.click("#buttonGo");
  await page.getByText("Import has been successfully finished").waitFor();
  assert.match(run("mariadb", "-e", "SHOW TABLES", "wordpress"), /^imported$/m);
  console.log("ok  phpMyAdmin has logged in, and imported an uploaded file");

  const confinement = async (name) => {
    workOnCopy(`/usr/share/${name}`);
    writeFileSync(`/usr/share/${name}/probe.php`, "<?php echo ini_get('open_basedir');");
    return `${(await fetchFrom(80, "localhost", `/${name}/probe.php`)).body}`;
  };
  assert.match(await confinement("phpmyadmin"), /^\/usr\/share\/phpmyadmin\/:/);
  assert.equal(await confinement("dokuwiki"), "");
  console.log("ok  its open_basedir holds for it, and not for DokuWiki");
}

async function dokuwiki(page) {
  await page.goto("http://localhost/dokuwiki/");
  await page.getByRole("link", { name: "Log In" }).click();
  await page.fill("input[name=u]", "ann");
  await page.fill("input[name=p]", PASSWORD);
  await page.getByRole("button", { name: "Log In" }).click();
  await page.locator(".action.logout").first().waitFor();
  await page.goto("http://localhost/dokuwiki/doku.php?id=notes&do=edit");
  await page.fill("#wiki__text", "====== Café notes ======\nSaved through vhostd.");
  await page.click("#edbtn__save");
  assert.equal(await page.textContent(".page h1"), "Café notes");
  assert.ok(readdirSync("/var/lib/dokuwiki/data/pages").includes("notes.txt"));
  console.log("ok  DokuWiki has saved a page");

  for (const path of [
    "conf/acronyms.conf",
    "conf/local.php",
    "data/pages/notes.txt",
    "bin/wantedpages.php",
    "inc/init.php",
  ])
    assert.equal((await fetchFrom(80, "localhost", `/dokuwiki/${path}`)).status, 403, path);
  console.log("ok  conf/, data/, bin/ and inc/ are refused");
}

/** Follows the manual's two recipes, but for the line that installs PHP-FPM. */
async function recipe() {
  run("mount", "-t", "tmpfs", "tmpfs", "/srv");
  const command = `vhostd() { '${process.execPath}' '${VHOSTD}' "$@"; }; export no_proxy='*'`;
  const shell = (script) => run("sh", "-ec", `${command}\n${script}`);
  const [shortWay, site] = codeBlocks(MANUAL, "sh");
  shell(site.replace(/^apt-get .*/, ""));
  try {
    const [{ command, output }] = transcript(MANUAL);
    assert.equal(shell(command), output);
  } finally {
    shell("vhostd -d /srv/site -k stop");
  }
  const words = [process.execPath, VHOSTD, ...shortWay.trim().split(" ").slice(1), "--port", "8080"];
  const server = await startServer(words, 8080, { cwd: "/srv/site/htdocs" });
  assert.equal(`${(await fetchFrom(8080, "localhost", "/a")).body}`, "You asked for /a\n");
  console.log("ok  the manual's recipes work as written");
  return [server];
}

/** What the messages for `mod_wsgi` and CGI advise. */
async function gateways() {
  const folder = join(scratch, "cgi-bin");
  run("mkdir", folder);
  const program =
    '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n$SCRIPT_NAME $PATH_INFO $QUERY_STRING "\ncat';
  writeFileSync(join(folder, "tell"), program, { mode: 0o755 });
  const app = "def app(env, start):\n  start('200 OK', [])\n  return [env['PATH_INFO'].encode()]";
  writeFileSync(join(scratch, "site_app.py"), app);
  const fcgiwrap = spawn("sh", [
    "-c",
    `umask 0; exec ${findProgram("fcgiwrap")} -s unix:/run/fcgiwrap.socket`,
  ]);
  process.on("exit", () => fcgiwrap.kill());
  const servers = [
    await startServer(["gunicorn", "--bind", "127.0.0.1:8000", "site_app:app"], 8000, { cwd: scratch }),
    await startVhostd([
      codeBlocks(MANUAL, "apache").at(-1).replaceAll("/usr/lib/cgi-bin", folder),
      `<Directory ${folder}>\nRequire all granted\n</Directory>`,
      "ProxyPass /cgi-bin/ !",
      /`(ProxyPass \S+ \S+:8000\/)`/.exec(MANUAL)[1],
    ]),
  ];
  const text = async (path, options) => (await fetch(`http://localhost${path}`, options)).text();
  assert.equal(await text("/cgi-bin/tell/a?b", { method: "POST", body: "c" }), "/cgi-bin/tell /a b c");
  assert.equal(await text("/users/7"), "/users/7");
  console.log("ok  fcgiwrap runs a CGI program, and gunicorn a WSGI application");
  return [...servers, { stop: () => fcgiwrap.kill() }];
}

run("ip", "link", "set", "lo", "up");
const pool = await startPool();
const browser = await chromium.launch({
  executablePath: findProgram("chromium"),
  args: ["--no-proxy-server"],
});
try {
  for (const name of names) {
    const page = await (await browser.newContext()).newPage();
    for (const server of await APPLICATIONS[name](page, pool)) await server.stop();
  }
} catch (error) {
  if (existsSync(`${scratch}/error.log`))
    console.error(readFileSync(`${scratch}/error.log`, "utf8").slice(-3000));
  throw error;
} finally {
  await browser.close();
}
await pool.stop();
