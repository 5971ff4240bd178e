import { describe, expect, test } from "vitest";
import { UWSGI } from "../../../../scripts/lib/uwsgi.js";
import { diagnose } from "../../../../src/inspect/checks/findings.ts";
import { SITE_CHECKS } from "../../../../src/inspect/checks/site/all.ts";
import { requestText } from "../../../support/client.js";
import { Http2Client } from "../../../support/http2.js";
import { load, makeRoot, section, vhost } from "../../../support/root.js";
import { serveSite } from "../../../support/server.js";
import { HTTPS, secureVhost, serveTls } from "../../../support/tls.js";

/** This application responds with the value of the Python expression in its query, as JSON. */
const SCRIPT = `import json, os, resource, sys, urllib.parse
calls = []

def broken_off():
    yield b"first"
    raise RuntimeError("half way")

def application(environ, start_response):
    calls.append(1)
    start_response("200 OK", [])
    value = eval(urllib.parse.unquote(environ["QUERY_STRING"]) or "0")
    return value if hasattr(value, "send") else [json.dumps(value).encode()]

other = application
`;
const APP = "WSGIScriptAlias /app htdocs/app.py\n";
const FILES = {
  "app.py": SCRIPT,
  "app.py.bak": SCRIPT,
  "py/a.wsgi": SCRIPT,
  "py/a.wsgi~": SCRIPT,
  "f.txt": "file",
};

async function site(lines, documents = {}, rules = "2.4") {
  const server = await serveSite(lines, { ...FILES, ...documents }, { rules });
  const get = (code, path = "/app", request = {}) =>
    server.get(`${path}?${encodeURIComponent(code)}`, request);
  return { ...server, run: get, evaluate: async (...question) => JSON.parse((await get(...question)).body) };
}

async function findings(lines, options = {}) {
  const files = { "htdocs/app.py": SCRIPT };
  const loaded = await load(`ServerName main.test\n${lines}`, { files, rules: "2.4", ...options });
  return diagnose(loaded, SITE_CHECKS).map(
    ({ severity, code, message, fix }) => `${severity} ${code}: ${message}. ${fix}`,
  );
}

test.each([
  [APP, /^error .*uwsgi-plugin-python3/],
  ["AddHandler wsgi-script .wsgi", /^warning runs-code: .*uwsgi-plugin-python3/],
  [section("IfModule mod_wsgi.c", APP), /^warning .*uwsgi-plugin-python3/],
])("without uWSGI, %j names the package", async (lines, finding) => {
  expect(await findings(lines, { env: { PATH: "/nowhere" } })).toContainEqual(expect.stringMatching(finding));
});

test.each([
  ["WSGIAuthUserScript auth.py", /does not support/],
  ["WSGIAuthGroupScript auth.py", /does not support/],
  ["WSGIAccessScript auth.py", /does not support/],
  ["WSGITrustedProxies 10.0.0.1", /RemoteIPHeader/],
  ["WSGIDaemonProcess g script-user=nobody", /cannot confine/],
  ["WSGIDaemonProcess g user=root", /may not run as root/],
  ["WSGIDaemonProcess g user=no-such-user", /no user/],
  ["WSGIDaemonProcess g threads", /NAME=VALUE/],
  ["WSGIDaemonProcess g treads=2", /not a choice/],
  ["WSGIDaemonProcess g umask=9", /octal/],
  ["WSGIDaemonProcess g\nWSGIDaemonProcess g", /already/],
  ["WSGIImportScript a.py process-group=g callable-object=a", /lacks a group/],
])("%j is an error", async (lines, message) => {
  expect((await load(lines)).errors).toEqual([expect.stringMatching(message)]);
});

test("the lines that only tune mod_wsgi are one note", async () => {
  const lines = `WSGISocketPrefix run/wsgi\nWSGISocketRotation Off\nWSGIAcceptMutex default\nWSGILazyInitialization On
    WSGIVerboseDebugging Off\nWSGIDestroyInterpreter Off\nWSGIRestrictStdin Off\nWSGIRestrictStdout Off
    WSGIRestrictSignal Off\nWSGICaseSensitivity On\nWSGIServerMetrics Off\nWSGIEnableSendfile On\nWSGIIgnoreActivity On
    WSGIDaemonProcess g display-name="two words"`;
  expect(await findings(lines)).toEqual([expect.stringMatching(/^note no-effect: .*display-name/)]);
});

describe.skipIf(!UWSGI)("with uWSGI", () => {
  test.each([
    ["WSGIScriptAlias / none.py", /gives 404/],
    [`${APP}WSGIProcessGroup g`, /gives 500. No WSGIDaemonProcess/],
    [`${APP}WSGIRestrictEmbedded On`, /gives 500. WSGIRestrictEmbedded/],
    [`${APP}WSGIRestrictProcess g`, /gives 500. WSGIRestrictProcess/],
    [`${APP}WSGIPythonHome /nowhere`, /not a virtual environment/],
    [
      `${APP}WSGIDaemonProcess g home=/nowhere\n${section("Location /app", "WSGIProcessGroup g")}`,
      /its home/,
    ],
    [
      vhost("*:80", "ServerName a.test", "WSGIDaemonProcess g") +
        vhost("*:80", "ServerName b.test", "WSGIProcessGroup g", APP),
      /another ServerName/,
    ],
  ])("-t warns of %j", async (lines, message) => {
    const found = (await findings(lines)).filter((finding) => finding.startsWith("warning wsgi-broken"));
    expect(found).toEqual([expect.stringMatching(message)]);
  });

  test("the process has the settings of its group, and none of the server's variables", async () => {
    const { evaluate, root } = await site(
      `WSGIPythonPath htdocs/unused\nWSGIPythonOptimize 1\nWSGIPythonHashSeed 7\nWSGIPythonEggs /eggs
      WSGIPythonWarnings ignore\nWSGIDontWriteBytecode On
      WSGIDaemonProcess g home="htdocs/my site" python-path=htdocs/py umask=027 cpu-time-limit=600 lang=C.UTF-8
      WSGIImportScript htdocs/first.py process-group=g application-group=%{GLOBAL}
      WSGIScriptAlias /app htdocs/app.py process-group=g application-group=%{GLOBAL} callable-object=other`,
      { "my site/f": "", "first.py": "import sys\nsys.first = True" },
    );
    const home = `${root}/htdocs/my site`;
    expect(await evaluate("os.getcwd(), sys.path[:2], os.umask(0o27), sys.first, os.getuid() > 0")).toEqual([
      ...[home, [home, `${root}/htdocs/py`], 0o27, true, true],
    ]);
    expect(await evaluate("resource.getrlimit(resource.RLIMIT_CPU), sys.flags.optimize")).toEqual([
      [600, 600],
      1,
    ]);
    expect(await evaluate("[name for name in sorted(os.environ) if name[:6] != 'PYTHON']")).toEqual([
      "LANG",
      "PATH",
    ]);
  });

  test("environ comes from the rules, and a failure is the server's own error", async () => {
    const { evaluate, run, connect, log } = await site(
      `${APP}SetEnv UWSGI_FILE /other.py\nErrorDocument 500 /f.txt
      ${section("Location /app/chunks", "WSGIChunkedRequest On", "WSGIMapHEADToGET On", "SetEnv HTTPS 1")}
      ${section("Location /app/none", "WSGICallableObject none")}`,
    );
    const scheme = "environ['wsgi.url_scheme'], 'UWSGI_FILE' in environ";
    expect(await evaluate(scheme, "/app", { "x-forwarded-proto": "https" })).toEqual(["http", false]);
    expect(await evaluate(scheme, "/app/chunks")).toEqual(["https", false]);
    expect((await run("0", "/app/none")).status).toBe(404);
    expect(await run("1/0")).toMatchObject({ status: 500, body: "file" });
    await expect.poll(log).toMatch(/Traceback.*ZeroDivisionError/s);
    expect((await run("start_response('200 OK', [('A', 'a\\r\\nB: b')])")).status).toBe(500);

    async function send(text) {
      const client = await connect();
      await client.send(text);
      return client.answer(text.startsWith("HEAD"));
    }
    const chunked = (path) =>
      `${requestText(`${path}?environ['wsgi.input'].read().decode()`, { method: "POST", "transfer-encoding": "chunked" })}2\r\nab\r\n0\r\n\r\n`;
    expect((await send(chunked("/app"))).status).toBe(411);
    expect((await send(chunked("/app/chunks"))).body).toBe('"ab"');
    const head = await send(requestText("/app/chunks?environ['REQUEST_METHOD']", { method: "HEAD" }));
    expect(head.headers["content-length"]).toBe(`${'"GET"'.length}`);
    expect((await send("GET /app?environ['SERVER_PROTOCOL'] HTTP/1.0\r\n\r\n")).body).toBe('"HTTP/1.0"');
    const unread = requestText("/app?1", { method: "PUT", "content-length": 2e6 }) + "x".repeat(2e6);
    expect((await send(unread)).body).toBe("1");
  });

  test("over HTTP/2, a script runs that was saved with a byte order mark and CRLF", async () => {
    const root = makeRoot({ "my app.py": `\ufeff${SCRIPT.replaceAll("\n", "\r\n")}` });
    const server = await serveTls(`Protocols h2\nWSGIScriptAlias / "${root}/my app.py"\n${secureVhost("a")}`);
    const client = await Http2Client.overTls(await server.connect(HTTPS), "a.test");
    const { bytes } = await client.request("/?environ['SERVER_PROTOCOL'],environ['wsgi.url_scheme']");
    expect(JSON.parse(bytes)).toEqual(["HTTP/2.0", "https"]);
  });

  test("a response that breaks off does not look whole", async () => {
    const { socket } = await (await site(APP)).connect();
    let text = "";
    socket.on("data", (bytes) => (text += bytes)).write(requestText("/app?broken_off()"));
    await new Promise((resolve) => socket.on("close", resolve).on("end", resolve));
    expect(text).not.toMatch(/\r\n0\r\n\r\n$/);
  });

  test("only an application with a daemon redirects internally, or has its errors replaced", async () => {
    const { run } = await site(
      `${APP}WSGIDaemonProcess g\nWSGIErrorOverride On\nErrorDocument 404 /f.txt
      ${section("Location /app/daemon", "WSGIProcessGroup g")}`,
    );
    for (const answer of ["'200 OK', [('Location', '/f.txt')]", "'404 No', []"]) {
      expect((await run(`start_response(${answer}) and 1`, "/app/daemon")).body).toBe("file");
      expect((await run(`start_response(${answer}) and 1`)).body).toBe("1");
    }
  });

  test("the GET that follows a local Location has no CONTENT_LENGTH", async () => {
    const { run } = await site(`${APP}WSGIDaemonProcess g\nWSGIProcessGroup g`);
    const post = async (code) => (await run(code, "/app", { method: "POST", "content-length": 0 })).body;
    const length = "environ.get('CONTENT_LENGTH')";
    expect(await post(length)).toBe('"0"');
    expect(await post(`start_response('200 OK', [('Location', "/app?${length}")]) and 1`)).toBe("null");
  });

  test("two sites share a script's processes only in one application group", async () => {
    const shared = section(
      "Location /app/shared",
      "WSGIApplicationGroup %{GLOBAL}",
      "WSGIScriptReloading Off",
    );
    const { evaluate } = await site(
      APP + shared + vhost("*:80", "ServerName a.test") + vhost("*:80", "ServerName b.test"),
    );
    const counts = [];
    for (const path of ["/app", "/app/shared"])
      for (const host of ["a.test", "b.test"]) counts.push(await evaluate("len(calls)", path, { host }));
    expect(counts).toEqual([1, 1, 1, 2]);
  });

  test("what follows the match of WSGIScriptAliasMatch is the path info", async () => {
    const { evaluate } = await site("WSGIScriptAliasMatch ^/m/(\\w+) htdocs/py/$1.wsgi");
    expect(await evaluate("environ['SCRIPT_NAME'], environ['PATH_INFO']", "/m/a/b/")).toEqual([
      "/m/a",
      "/b/",
    ]);
  });

  test("no other URL fetches a script, or a copy of it", async () => {
    const { status } = await site(
      "WSGIScriptAliasMatch ^/app(.*) htdocs/app.py$1\nWSGIScriptAliasMatch ^/m/(.+) htdocs/py/$1.wsgi",
      { link: { link: "app.py" } },
    );
    for (const path of ["/link", "/py/a.wsgi", "/py/a.wsgi~"]) expect(await status(path), path).toBe(403);
    const plain = await site("WSGIScriptAlias /run htdocs/app.py");
    for (const path of ["/app.py", "/app.py.bak"]) expect(await plain.status(path), path).toBe(403);
    const folder = await site("WSGIScriptAliasMatch ^/run/(.+) htdocs/$1");
    expect([await folder.status("/py/a.wsgi"), await folder.status("/f.txt")]).toEqual([403, 200]);
  });

  test("a script runs from a ScriptAlias folder, and no other handler gets it", async () => {
    const lines = `ScriptAlias /cgi-bin/ htdocs/py/\nWSGIScriptAlias /run htdocs/py/a.wsgi\n${APP}PhpFpm 127.0.0.1:1`;
    const { status } = await site(`${lines}\nAddHandler application/x-httpd-php .py`);
    expect([await status("/run"), await status("/app"), await status("/app.py")]).toEqual([200, 200, 403]);
  });

  const LOADED = "LoadModule wsgi_module none.so";
  test.each([
    ["", "1.2.2", 403],
    ["WSGIDaemonProcess g\nOptions +ExecCGI", "1.2.2", 403],
    ["AddHandler wsgi-script .other", "1.2.2", 200],
    ["LoadModule cgi_module none.so\nAddHandler wsgi-script .other\nOptions +ExecCGI", "2.4", 403],
    [LOADED, "2.4", 403],
    [`${LOADED}\nOptions +ExecCGI`, "2.4", 200],
  ])("after %j under the %s rules, the handler in a .htaccess gives %i", async (lines, rules, expected) => {
    const overrides = section("Directory @ROOT@/htdocs", "AllowOverride FileInfo");
    const { status } = await site(
      overrides + lines,
      { "py/.htaccess": "AddHandler wsgi-script .wsgi" },
      rules,
    );
    expect([await status("/py/a.wsgi"), await status("/py/a.wsgi~")]).toEqual([expected, 403]);
  });

  test("a block that is lost over a guard uncovers nothing", async () => {
    const guard = section("Location /py", "WSGIAccessScript guard.py");
    const { status } = await site(
      section("IfModule mod_wsgi.c", "WSGIScriptAlias /run htdocs/app.py", guard),
      { "py/f.txt": "" },
    );
    expect([await status("/run"), await status("/app.py"), await status("/py/f.txt")]).toEqual([
      503, 403, 403,
    ]);
  });
});
