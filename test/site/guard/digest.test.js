import { createHash } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { clock } from "../../../src/base/clock.ts";
import { basic } from "../../support/client.js";
import { curl, siteRoot, start } from "../../support/command.js";
import { configure, section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const md5 = (...parts) => createHash("md5").update(parts.join(":")).digest("hex");
const line = (user, realm) => `${user}:${realm}:${md5(user, realm, "pä:ss")}`;
const USERS = [
  line("ann", "Other"),
  line("ann", "The: staff"),
  line("zoë", "The: staff"),
  line("bob", "Other"),
];
const GUARD = 'AuthType Digest\nAuthName "The: staff"\nAuthUserFile users\nRequire valid-user';

function guarded(lines = "", users = USERS.join("\n")) {
  const files = { users, groups: "staff: zoë" };
  return serveSite(section("Location /", GUARD, lines), { "a b": "in", "index.html": "" }, { files });
}

const challengeOf = async (server) => (await server.get("/")).headers["www-authenticate"];
const nonceOf = async (server) => /nonce="(.*?)"/.exec(await challengeOf(server))[1];

function login(
  nonce,
  { user = "ann", password = "pä:ss", realm = "The: staff", uri = "/a%20b", qop = true } = {},
) {
  const middle = qop ? [nonce, "00000001", "abc", "auth"] : [nonce];
  const response = md5(md5(user, realm, password), ...middle, md5("GET", uri));
  const more = qop ? ', qop=auth, nc=00000001, cnonce="abc"' : "";
  const text = `Digest username="${user}", realm="${realm}",nonce="${nonce}", uri="${uri}", response="${response}"${more}`;
  return { authorization: Buffer.from(text).toString("latin1") };
}

test("each challenge has a new nonce", async () => {
  const server = await guarded("AuthDigestDomain /a /b");
  expect(await challengeOf(server)).toMatch(
    /^Digest realm="The: staff", nonce="[\w.-]+", algorithm=MD5, domain="\/a \/b", qop="auth"$/,
  );
  expect(await nonceOf(server)).not.toBe(await nonceOf(server));
});

test.each([
  ["the right password", {}, 200],
  ["a name that is not ASCII", { user: "zoë" }, 200],
  ["the form of RFC 2069", { qop: false }, 200],
  ["the same URL spelled otherwise", { uri: "http://main.test/%61%20b" }, 200],
  ["a wrong password", { password: "x" }, 401],
  ["a user of another realm", { user: "bob" }, 401],
  ["the password of another realm", { realm: "Other" }, 401],
  ["a digest for another URL", { uri: "/" }, 400],
  ["a digest for another query", { uri: "/a%20b?x" }, 400],
])("%s gets its status", async (_, given, status) => {
  const server = await guarded();
  expect(await server.status("/a%20b", login(await nonceOf(server), given))).toBe(status);
});

test("Basic, another method and an unknown user's empty hash get 401", async () => {
  const server = await guarded();
  const nonce = await nonceOf(server);
  expect(await server.status("/a%20b", basic("ann", "pä:ss"))).toBe(401);
  expect(await server.status("/a%20b", { ...login(nonce), method: "HEAD" })).toBe(401);
  const response = md5("", nonce, md5("GET", "/"));
  const authorization = `Digest username=eve, realm="The: staff", nonce=${nonce}, uri=/, response=${response}`;
  expect(await server.status("/", { authorization })).toBe(401);
});

test("an expired or forged nonce is stale, but only with the right password", async () => {
  const server = await guarded("AuthDigestNonceLifetime 60");
  const nonce = await nonceOf(server);
  const asked = async (...given) => (await server.get("/a%20b", login(...given))).headers["www-authenticate"];
  expect(
    await asked(nonce.replace(/\d\./, (digit) => `${(Number.parseInt(digit, 10) + 1) % 10}.`)),
  ).toContain("stale=true");
  // The server reads the date only once a second, so each jump has to make it look again.
  const jump = (ms) => {
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + ms });
    clock.nextSecond = 0;
  };
  onTestFinished(() => {
    vi.useRealTimers();
    clock.nextSecond = 0;
  });
  jump(30_000);
  expect(await asked(nonce)).toBeUndefined();
  jump(40_000);
  expect(await asked(nonce)).toContain("stale=true");
  expect(await asked(nonce, { password: "x" })).not.toContain("stale");
});

test("groups, the older directives and AUTH_TYPE work", async () => {
  const lines =
    "AuthDigestFile users\nAuthUserFile /dev/null\nAuthDigestGroupFile groups\nHeader set X expr=%{AUTH_TYPE}";
  const guard = section("Location /", GUARD.replace("valid-user", "group staff"), lines);
  const files = { users: USERS.join("\n"), groups: "staff: zoë" };
  const server = await serveSite(guard, { "a b": "" }, { files, rules: "2.4" });
  const nonce = await nonceOf(server);
  expect((await server.get("/a%20b", login(nonce, { user: "zoë" }))).headers.x).toBe("Digest");
  expect(await server.status("/a%20b", login(nonce))).toBe(401);
});

test("a file from Notepad works", async () => {
  const server = await guarded("", `\ufeff${USERS[1].replace(/\w+$/, (hash) => hash.toUpperCase())} \r\n`);
  expect(await server.status("/a%20b", login(await nonceOf(server)))).toBe(200);
});

test.each([
  "AuthDigestNonceLifetime 0",
  "AuthDigestProvider dbm",
  "AuthDigestQop auth-int",
  "AuthDigestAlgorithm MD5-sess",
])("%s is a warning, and nobody gets in", async (text) => {
  expect((await configure(text)).problems).toMatchObject([{ code: "skipped-line" }]);
  expect(await (await guarded(text)).status("/")).toBe(403);
});

test("curl logs in, and a nonce is good in every worker and after a reload", async () => {
  const lines = `Workers 3\n${section("Location /", GUARD)}`;
  const server = await start(siteRoot(lines, { users: USERS.join("\n") }), []);
  const url = `http://127.0.0.1:${server.port}/f.txt`;
  expect(await curl("--digest", "-u", "ann:pä:ss", url)).toBe("main");
  const nonce = /nonce="(.*?)"/.exec(await curl("-i", url))[1];
  const header = `Authorization: ${login(nonce, { uri: "/f.txt" }).authorization}`;
  const nine = () => curl("-H", header, "-H", "Connection: close", ...Array(9).fill(url));
  expect(await nine()).toBe("main".repeat(9));
  server.child.kill("SIGUSR1");
  await expect.poll(() => server.stderr).toMatch(/reloaded/i);
  expect(await nine()).toBe("main".repeat(9));
  await server.stop();
});
