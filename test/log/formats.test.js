import { expect, test } from "vitest";
import { basic, requestText } from "../support/client.js";
import { configure, load, vhost } from "../support/root.js";
import { serveSite } from "../support/server.js";
import { secureVhost, serveTls } from "../support/tls.js";

const FILE = { "a b.txt": "12345" };

test.each([
  ["%h %a %l %u %v %p", "127.0.0.2 127.0.0.2 - - main.test 80"],
  ["%m %U %q %H %s %>s %b %B 100%%", "GET /a b.txt ?q HTTP/1.1 200 200 5 5 100%"],
  ["%{X-In}i|%{Content-Length}o|%{Stage}e|%{None}i", "in|5|test|-"],
  ["%200,304{X-In}i %!200{X-In}i %404s", "in - -"],
  ["%{c}a %{c}h %A %{local}p %{canonical}p %k %X %c", "127.0.0.2 127.0.0.2 127.0.0.1 80 80 0 + +"],
  ["%{a}C|%{B}C|%{empty}C|%{none}C", '1|\\"x y\\"|-|-'],
  ["%{HTTPS}x %{SSL_PROTOCOL}x %{cipher}c", "off - -"],
  ["%{ratio}n %L %R %^FB %{a}^ti", "- - - - -"],
  ["%{s}T %{ms}T %{us}T %{pid}P", expect.stringMatching(new RegExp(`^\\d+ \\d+ \\d+ ${process.pid}$`))],
  ["%{%F}tT%{end:%T}t.%{usec_frac}t", expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}$/)],
  [
    "%{sec}t.%{msec_frac}t %{msec}t %{begin:usec}t",
    expect.stringMatching(/^(\d{10})\.(\d{3}) \1\2 \1\2\d{3}$/),
  ],
  ["%T %D %P", expect.stringMatching(new RegExp(`^\\d+ \\d+ ${process.pid}$`))],
  ["%f", expect.stringMatching(/^\/.*\/htdocs\/a b\.txt$/)],
  [
    "combined",
    expect.stringMatching(
      /^127\.0\.0\.2 - - \[\d\d\/\w{3}\/\d{4}(:\d\d){3} [+-]\d{4}\] "GET \/a%20b\.txt\?q HTTP\/1\.1" 200 5 "-" "-"$/,
    ),
  ],
])("the format %s", async (format, line) => {
  const server = await serveSite(`PassEnv STAGE\nCustomLog log "${format}"`, FILE, {
    env: { STAGE: "test" },
  });
  await server.get("/a%20b.txt?q", {
    "x-in": "in",
    cookie: 'a=1 ; b="x y"; empty=; a=2',
    from: "::ffff:127.0.0.2",
  });
  expect(server.log("log").trimEnd()).toEqual(line);
});

test("a client's bytes cannot forge a line or a field", async () => {
  const auth = "AuthType Basic\nAuthName x\nAuthUserFile none\nrequire valid-user";
  const server = await serveSite(`${auth}\nCustomLog log '%u %U "%{User-Agent}i"'`, FILE);
  await server.get("/%0a%1b", { "user-agent": '"\\\t\xff', ...basic("a b\n", "") });
  expect(server.log("log")).toBe('a\\x20b\\x0a /\\x0a\\x1b "\\"\\\\\\x09\\xff"\n');
});

test("json says which rule chose the vhost", async () => {
  const server = await serveSite(
    `CustomLog log json\n${vhost("127.0.0.1", "ServerName a.test", "ServerPath /a")}`,
    FILE,
  );
  for (const host of ["a.test", "", "main.test"]) await server.get("/a/none", { host });
  expect(server.log("log").trim().split("\n").map(JSON.parse)).toMatchObject([
    { level: 30, server: "a.test", rule: "check_hostalias", status: 404, url: "/a/none" },
    { server: "a.test", rule: "check_serverpath" },
    { server: "main.test", rule: "find_virtual_server" },
  ]);
});

test("env=!NAME leaves requests out, and a nickname may be defined below its use", async () => {
  const server = await serveSite(
    'BrowserMatch probe quiet\nCustomLog log short env=!quiet\nLogFormat "%U" short',
    FILE,
  );
  await server.get("/probed", { "user-agent": "probe" });
  await server.get("/asked");
  expect(server.log("log")).toBe("/asked\n");
});

test("bytes that are no request are logged too", async () => {
  const server = await serveSite("TransferLog log\nLogFormat '%r %s'");
  const client = await server.connect();
  await client.send("what\tis this\r\n");
  await client.answer();
  expect(server.log("log")).toBe("what\\x09is this 400\n");
});

test("each vhost's errors go to its own ErrorLog, at its own LogLevel", async () => {
  const server = await serveSite(
    vhost("127.0.0.1", "ServerName a.test", "ErrorLog a.log", "LogLevel debug"),
    FILE,
  );
  for (const host of ["a.test", "main.test"]) await server.get("/none%25s", { host });
  expect(JSON.parse(server.log("a.log"))).toMatchObject({
    server: "a.test",
    status: 404,
    msg: expect.stringMatching(/none%s$/),
  });
  expect(server.log()).toBe("");
});

test("%I, %O and %S count every byte, and %k and %X follow the connection", async () => {
  const server = await serveSite("CustomLog log '%k %X %I %O %S'", FILE);
  const client = await server.connect();
  const expected = [];
  for (const [index, connection] of ["keep-alive", "close"].entries()) {
    const before = client.socket.bytesRead;
    await client.get("/a%20b.txt", { connection });
    const [sent, got] = [requestText("/a%20b.txt", { connection }).length, client.socket.bytesRead - before];
    expected.push(`${index} ${"+-"[index]} ${sent} ${got} ${sent + got}\n`);
  }
  expect(server.log("log")).toBe(expected.join(""));
});

test("%{sec}t is the time of day", async () => {
  const server = await serveSite("CustomLog log %{sec}t");
  await server.get("/");
  expect(Math.abs(server.log("log") - Date.now() / 1000)).toBeLessThan(60);
});

test.each([
  ["%{h}T", "Write %T or %{s}T or %{ms}T or %{us}T"],
  ["%i", "Write %{NAME}i"],
  ["%{a}s", "Write %s"],
  ["100%", "Write %% for a percent sign"],
])("the item %s is an error that says what to write", async (format, fix) => {
  expect((await load(`CustomLog log ${format}`)).errors).toEqual([expect.stringContaining(fix)]);
});

test.each([
  ["/proc/self/fd/1", "-"],
  ["/dev/fd/2", "/dev/stderr"],
  ["||/bin/rotatelogs a 60", "|/bin/rotatelogs a 60"],
  ["|$/bin/rotatelogs a 60", "|/bin/rotatelogs a 60"],
  ["|$HOME/log", "|$HOME/log"],
  ["|$tee a", "|tee a", "2.4"],
  ["syslog", "|logger -p local7.notice -t vhostd"],
  ["syslog:user:my site", "|logger -p user.notice -t 'my site'"],
])("the target %s is %s", async (word, name, rules) => {
  expect((await configure(`ErrorLog "${word}"`, { rules })).config.main.settings.errorLog.name).toBe(name);
});

test.each([
  ["Off", "asked.test"],
  ["On", "main.test"],
])("%%V under UseCanonicalName %s", async (setting, name) => {
  const server = await serveSite(`UseCanonicalName ${setting}\nCustomLog log "%V %{REQUEST_SCHEME}x"`);
  await server.get("/", { host: "Asked.test:99" });
  expect(server.log("log")).toBe(`${name} http\n`);
});

test.each([
  ["%{REQUEST_STATUS} == 404", "/none\n"],
  ["%{REQUEST_URI} !~ m#^/none#", "/a b.txt\n"],
  ["%{resp:Content-Length} == 5 && -n %{req:X-In}", "/a b.txt\n"],
  ["-f %{REQUEST_FILENAME}", "/a b.txt\n"],
  ["-n %{SCRIPT_USER} && -n %{SCRIPT_GROUP}", "/a b.txt\n"],
])("expr=%s chooses the requests", async (condition, lines) => {
  const server = await serveSite(`CustomLog log %U "expr=${condition}"`, FILE);
  for (const path of ["/a%20b.txt", "/none"]) await server.get(path, { "x-in": "in" });
  expect(server.log("log")).toBe(lines);
});

test("a GlobalLog gets every vhost's requests, once, in the main server's format", async () => {
  const own = vhost("127.0.0.1", "ServerName a.test", "LogFormat %U name", "CustomLog a name");
  const lines = `LogFormat %v name\nGlobalLog all name\nCustomLog main name\n${own}`;
  const server = await serveSite(lines + vhost("127.0.0.1", "ServerName b.test"));
  for (const host of ["a.test", "b.test", "main.test"]) await server.get("/", { host });
  expect(["all", "main", "a"].map(server.log)).toEqual([
    "a.test\nb.test\nmain.test\n",
    "b.test\nmain.test\n",
    "/\n",
  ]);
});

test("Apache's ssl_request_log format names the protocol and the cipher", async () => {
  const server = await serveTls(
    `CustomLog log "%{SSL_PROTOCOL}x %{SSL_CIPHER}x %{version}c %{HTTPS}e" env=HTTPS\n${secureVhost("a")}`,
  );
  await server.get("/plain");
  await server.ask("a.test");
  expect(server.log("log")).toMatch(/^TLSv1\.3 TLS_\w+ TLSv1\.3 on\n$/);
});

test("two Cookie lines are logged with a comma between them, as in Apache", async () => {
  const server = await serveSite("CustomLog log %{Cookie}i", FILE);
  await server.get("/", { cookie: "a=1\r\nCookie: b=2" });
  expect(server.log("log")).toBe("a=1, b=2\n");
});
