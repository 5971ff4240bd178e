import { appendFileSync, existsSync, utimesSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { UWSGI } from "../../scripts/lib/uwsgi.js";
import { execute, isRunning, siteRoot, start, vhostd } from "../support/command.js";
import { IS_ROOT } from "../support/root.js";

/** With the query `wait`, this application says so and waits for the file `go`. */
const SCRIPT = `import os, time
def application(environ, start_response):
    if environ["QUERY_STRING"] == "wait":
        print("waiting")
        while not os.path.exists("@ROOT@/go"):
            time.sleep(0.02)
    start_response("200 OK", [])
    return [f"{os.getpid()} {os.getuid()}".encode()]
`;
const LINES = `Workers 1\nWSGIDaemonProcess g ${IS_ROOT ? "user=daemon\nUser nobody" : ""}\nWSGIProcessGroup g
WSGIScriptAlias /app app.py\nWSGIScriptAlias /apps/ apps/\n<Location /status>\nSetHandler server-status\n</Location>\n`;
const PATIENTLY = { timeout: 15_000 };

async function site(args) {
  const server = await start(siteRoot(LINES, { "app.py": SCRIPT, "apps/a.py": SCRIPT }), args);
  const ask = async (path = "/app") => (await server.get(path)).body.split(" ").map(Number);
  return Object.assign(server, { ask, pid: async () => (await ask())[0] });
}

test.skipIf(!UWSGI)(
  "an application is replaced only when it changes, cuts no request, and dies with vhostd",
  async () => {
    const server = await site([]);
    const { root, child, ask, pid } = server;
    const [first, uid] = await ask();
    expect(uid).toBe(IS_ROOT ? Number((await execute("id", ["-u", "daemon"])).stdout) : process.getuid());
    expect((await ask("/apps/a.py"))[1]).toBe(uid);
    expect((await server.get("/status")).body).toContain("app.py (g, localhost:");

    const waiting = ask("/app?wait");
    await expect.poll(() => server.stderr, PATIENTLY).toMatch(/app\.py.*waiting/);
    child.kill("SIGHUP");
    await expect.poll(() => server.stderr, PATIENTLY).toMatch(/reloaded/i);
    expect(await pid()).toBe(first);
    appendFileSync(`${root}/conf/httpd.conf`, "WSGIPythonOptimize 1\n");
    child.kill("SIGHUP");
    await expect.poll(pid, PATIENTLY).not.toBe(first);
    const second = await pid();
    utimesSync(`${root}/app.py`, new Date(), new Date());
    await expect.poll(pid, PATIENTLY).not.toBe(second);
    writeFileSync(`${root}/go`, "");
    expect(await waiting).toEqual([first, uid]);
    await expect.poll(() => isRunning(first), PATIENTLY).toBe(false);

    const last = await pid();
    child.kill("SIGKILL");
    await expect.poll(() => isRunning(last), PATIENTLY).toBe(false);
  },
  60_000,
);

test.skipIf(!UWSGI)(
  "under -X a stop waits for the request, and the log has only the application's output",
  async () => {
    const server = await site(["-X"]);
    const waiting = server.get("/app?wait");
    await expect.poll(() => server.stderr, PATIENTLY).toContain("waiting");
    server.child.kill();
    writeFileSync(`${server.root}/go`, "");
    expect((await waiting).status).toBe(200);
    expect(await server.ended).toBe(0);
    expect(server.stderr.match(/uwsgi .*/g)).toEqual([expect.stringContaining("waiting")]);
  },
);

test.skipIf(!UWSGI)("explain shows the application and its environ, and starts nothing", async () => {
  const root = siteRoot("WSGIScriptAlias /app app.py", { "app.py": "open('@ROOT@/ran', 'w')" });
  const { stdout } = await vhostd(["explain", "-d", root, "http://localhost/app/x"], { env: { PORT: 80 } });
  expect(stdout).toMatch(/run by +WSGIScriptAlias .* to uWSGI.*PATH_INFO=\/x.*SCRIPT_NAME=\/app/s);
  expect(existsSync(`${root}/ran`)).toBe(false);
});
