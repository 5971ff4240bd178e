// node scripts/checks/django.js
// Follows docs/python.md with a new Django project, in a virtual environment, and logs in to its admin in Chromium. It
// does so with a process group and without. It needs chromium, python3-django, python3-venv and uwsgi-plugin-python3.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { chromium } from "playwright-core";
import { codeBlocks } from "../lib/markdown.js";
import {
  fetchFrom,
  findProgram,
  freePort,
  PROJECT,
  scratchFolder,
  startServer,
  VHOSTD,
} from "../lib/process.js";

const PASSWORD = "correct-Horse-battery-9";
const IS_ROOT = process.getuid() === 0;
const root = scratchFolder();
const site = join(root, "mysite");
const errorLog = join(root, "error.log");

function makeProject() {
  const env = { ...process.env, DJANGO_SUPERUSER_PASSWORD: PASSWORD };
  const python = (...args) => execFileSync(join(site, "venv/bin/python"), args, { cwd: site, env });
  mkdirSync(site);
  execFileSync("/usr/bin/python3", [
    "-m",
    "venv",
    "--without-pip",
    "--system-site-packages",
    join(site, "venv"),
  ]);
  python("-m", "django", "startproject", "mysite", ".");
  // The settings import a module that only the virtual environment has.
  const packages = `${python("-c", "import sysconfig; print(sysconfig.get_path('purelib'))")}`.trim();
  writeFileSync(join(packages, "hosts.py"), "ALLOWED_HOSTS = ['www.example.com']\n");
  const settings = "from hosts import ALLOWED_HOSTS\nDEBUG = False\nSTATIC_ROOT = BASE_DIR / 'static'\n";
  appendFileSync(join(site, "mysite/settings.py"), settings);
  python("manage.py", "migrate");
  python("manage.py", "collectstatic", "--noinput");
  python("manage.py", "createsuperuser", "--noinput", "--username=ann", "--email=ann@example.com");
  if (IS_ROOT) execFileSync("chown", ["-R", "www-data", site]);
}

function startVhostd(port, vhost) {
  const frame = [
    `VhostRules 2.4\nListen 127.0.0.1:${port}\nServerName localhost\nWorkers 1\nErrorLog ${errorLog}`,
    IS_ROOT ? "User www-data" : "",
    "<Directory />\nRequire all denied\n</Directory>",
  ];
  const lines = vhost.replaceAll("/srv/mysite", site).replace("*:80", `*:${port}`);
  writeFileSync(join(root, "httpd.conf"), [...frame, lines].join("\n"));
  return startServer([process.execPath, VHOSTD, "-d", root, "-f", "httpd.conf"], port);
}

async function useAdmin(page, port, group) {
  const admin = `http://www.example.com:${port}/admin/`;
  const failures = [];
  page.on(
    "response",
    (each) => each.status() >= 400 && /static/.test(each.url()) && failures.push(each.url()),
  );
  await page.goto(admin);
  await page.fill("#id_username", "ann");
  await page.fill("#id_password", PASSWORD);
  await page.click("[type=submit]");
  await page.waitForURL(admin);
  await page.goto(`${admin}auth/group/add/`);
  await page.fill("#id_name", group);
  await page.click("[name=_save]");
  assert.match(await page.textContent(".messagelist"), /was added successfully/);
  assert.deepEqual(failures, []);
  console.log(`ok  ${group}: the admin logs in and saves a group, with its static files`);
}

async function deploy(port, path) {
  const status = async () => (await fetchFrom(port, "www.example.com", `/${path}`)).status;
  appendFileSync(
    join(site, "mysite/urls.py"),
    `from django.http import HttpResponse\nurlpatterns.append(path("${path}", lambda request: HttpResponse()))\n`,
  );
  assert.equal(await status(), 404);
  utimesSync(join(site, "mysite/wsgi.py"), new Date(), new Date());
  for (let tries = 0; tries < 100 && (await status()) === 404; tries++) await delay(100);
  assert.equal(await status(), 200);
  console.log(`ok  ${path}: touching wsgi.py loads the new code`);
}

const [daemon] = codeBlocks(readFileSync(join(PROJECT, "docs/python.md"), "utf8"), "apache");
const embedded = `WSGIPythonHome /srv/mysite/venv\nWSGIPythonPath /srv/mysite\n${daemon.replace(/^ *WSGI\w*Process.*/gm, "")}`;
makeProject();
const browser = await chromium.launch({
  executablePath: findProgram("chromium"),
  args: ["--no-proxy-server", "--host-resolver-rules=MAP www.example.com 127.0.0.1, MAP * ~NOTFOUND"],
});
try {
  for (const [name, vhost] of Object.entries({ daemon, embedded })) {
    const port = await freePort();
    const server = await startVhostd(port, vhost);
    await useAdmin(await browser.newPage(), port, name);
    await deploy(port, name);
    assert.equal(await server.stop(), 0);
  }
  assert.doesNotMatch(readFileSync(errorLog, "utf8"), /"level":50/);
} catch (error) {
  console.error(readFileSync(errorLog, "utf8"));
  throw error;
} finally {
  await browser.close();
}
