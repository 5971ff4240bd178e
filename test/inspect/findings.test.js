import { describe, expect, test, vi } from "vitest";
import { ACME_CHECKS } from "../../src/inspect/checks/acme.ts";
import { CHECKS, diagnose } from "../../src/inspect/checks/findings.ts";
import { ask, exampleJson } from "../../src/inspect/probes/probe.ts";
import { survey } from "../../src/inspect/reach/survey.ts";
import { ScanIndex } from "../../src/vhost/scan-index.ts";
import { certificateFiles, sslLines } from "../support/certificates.js";
import { AUTHORITY_FILES } from "../support/client-certificates.js";
import { configure, vhost } from "../support/root.js";

const MAIN = "ServerName main.test\n";
const named = (name, address, ...lines) => vhost(address, `ServerName ${name}.test`, ...lines);
const [A, B] = [named("a", "127.0.0.1"), named("b", "127.0.0.1")];
const IP = named("ip", "127.0.0.2");
const DEFAULT = vhost("_default_", "ServerName default.test");
const MODERN = `VhostRules 2.4\n${MAIN}`;
const [STAR_A, STAR_B] = [named("a", "*:80"), named("b", "*:80")];
const secure = (stem, ...lines) => named("a", "*:443", sslLines(stem), ...lines);
const HTTPS = `${MODERN}Listen 443\n`;
const verifying = (...lines) => HTTPS + secure("good", "SSLVerifyClient optional", ...lines);
const revoking = (file) =>
  verifying("SSLCACertificateFile root.pem", `SSLCARevocationFile ${file}`, "SSLCARevocationCheck leaf");
const CERTIFICATES = {
  ...AUTHORITY_FILES,
  ...certificateFiles({ good: ["a.test", "*.a.test"] }, { days: 15 }),
  ...certificateFiles({ ageing: ["a.test"] }, { days: 13 }),
  ...certificateFiles({ old: ["a.test"] }, { from: -90, days: -1 }),
};

async function findings(text) {
  return diagnose(await configure(text, { files: { "htdocs/f": "", ...CERTIFICATES } }));
}

/** For each code: a configuration that raises it, the line, who gets its example, and a near miss. */
const TRAPS = {
  "certificate-name": [
    HTTPS + secure("good", "ServerAlias x.www.a.test"),
    7,
    undefined,
    HTTPS + secure("good", "ServerAlias www.a.test *.a.test w?.a.test"),
  ],
  "certificate-expired": [HTTPS + secure("old") + secure("old"), 7, undefined, HTTPS + secure("ageing")],
  "certificate-expiring": [HTTPS + secure("ageing"), 7, undefined, HTTPS + secure("good") + secure("old")],
  "no-client-authority": [verifying(), 9, undefined, verifying("SSLCACertificateFile root.pem")],
  "revocation-list": [revoking("expired.crl"), 11, undefined, revoking("root.crl")],
  "tls-mixed": [
    HTTPS + secure("good") + named("b", "*:443"),
    10,
    undefined,
    HTTPS + secure("good") + named("b", "*"),
  ],
  "https-port-plain": [HTTPS + named("a", "*:443"), 3, undefined, HTTPS + secure("good")],
  "main-address": [MAIN + vhost("127.0.0.1"), 2, "main.test", MAIN + vhost("127.0.0.1", "ServerPath /a")],
  "cross-address": [MAIN + IP, 2, "ip.test", `Listen 127.0.0.2:80\n${MAIN}${IP}`],
  "behind-default": [MAIN + DEFAULT + A, 5, "default.test", MAIN + vhost("_default_:81") + A],
  "dns-in-address": [MAIN + named("a", "two.test"), 2, undefined, MAIN + named("a", "localhost")],
  "no-servername": [MAIN + vhost("127.0.0.2"), 2, undefined, MAIN + vhost("_default_")],
  "main-name": ["\nServerName gone.test", 2, undefined, "ServerName 127.0.0.9"],
  "serverpath-shadowed": [
    MAIN + named("a", "127.0.0.1", "ServerPath /abc") + named("b", "127.0.0.1", "ServerPath /abcdef"),
    8,
    "a.test",
    `VhostRules 1.2.2\n${MAIN}${named("a", "127.0.0.1", "ServerPath /abc")}${named("b", "127.0.0.1", "ServerPath /abcdef")}`,
  ],
  "port-steals": [
    MAIN + named("a", "127.0.0.1", "Port 81"),
    4,
    "a.test",
    MAIN + named("a", "127.0.0.1:81", "Port 81"),
  ],
  "address-shared": [MAIN + IP + named("late", "127.0.0.2"), 2, "late.test", MAIN + named("any", "*") + IP],
  "name-shadowed": [
    MAIN + named("a", "127.0.0.1", "ServerAlias *.test") + B,
    7,
    "a.test",
    MAIN +
      named("a", "127.0.0.1", "ServerAlias ??.test www.test") +
      named("b", "127.0.0.1", "ServerAlias *.test"),
  ],
  "not-listening": [
    MAIN + named("a", "127.0.0.2:81"),
    2,
    undefined,
    `Listen 81\n${MAIN}${named("a", "127.0.0.2:*")}`,
  ],
  "no-document-root": [MAIN + named("a", "127.0.0.1", "DocumentRoot htdocs/f"), 4, undefined, MAIN + A],
  "any-proxy": [
    `${MAIN}RemoteIPHeader X-For\n${A}`,
    2,
    undefined,
    `${MAIN}RemoteIPTrustedProxy 10.1\n${named("a", "127.0.0.1", "RemoteIPHeader X-For")}`,
  ],
  "proxy-protocol-overridden": [
    MODERN + named("a", "*:80", "RemoteIPProxyProtocol On") + named("b", "*:80", "RemoteIPProxyProtocol Off"),
    5,
    undefined,
    MODERN + named("a", "*:80", "RemoteIPProxyProtocol On") + named("b", "*:81", "RemoteIPProxyProtocol Off"),
  ],
  "log-unwritable": [`${MAIN}ErrorLog none/log`, 2, undefined, `${MAIN}ErrorLog logs/new`],
  unreachable: [MAIN + named("any", "*") + A, 5, "any.test", MAIN + DEFAULT + A],
  "main-after-vhost": [
    `${MAIN}${A}Timeout 5`,
    5,
    undefined,
    `${MAIN}${named("a", "127.0.0.1", "Timeout 9")}Timeout 5\nListen 80`,
  ],
  "first-is-default": [
    MODERN + STAR_A + STAR_B,
    3,
    "a.test",
    MODERN + DEFAULT.replace("_>", "_:80>") + STAR_A + STAR_B,
  ],
  "address-hides": [MODERN + STAR_A + IP, 6, "ip.test", MODERN + named("a", "*:80 127.0.0.2") + IP + DEFAULT],
  "takes-main-name": [
    MODERN + STAR_A + vhost("*:80") + named("main", "*:80"),
    6,
    "main.test",
    `VhostRules 2.4\n${vhost("*:80")}`,
  ],
  "no-cross-address": [`${MODERN}CrossAddressHosts On`, 3, undefined, `${MODERN}CrossAddressHosts Off`],
  "listen-port": [`${MAIN}Listen 8080`, 2, undefined, `${MAIN}Listen 8080\nPort 80`],
  "vhost-order": [MAIN + IP + A, 5, undefined, MAIN + A + IP + DEFAULT],
  "port-based-mix": [
    MAIN + A + named("b", "127.0.0.1:81"),
    5,
    undefined,
    MAIN + IP + named("b", "127.0.0.1:81"),
  ],
};

// Those of managed certificates need a store, and are tested with it.
describe.each(CHECKS.filter((check) => !ACME_CHECKS.includes(check)).map(({ code }) => code))(
  "%s",
  (code) => {
    const [text, line, answerer, nearMiss] = TRAPS[code];

    test("is raised at its line, with a fix and the request that goes astray", async () => {
      const found = (await findings(text)).filter((finding) => finding.code === code);
      expect(found).toMatchObject([{ at: { line }, fix: expect.any(String) }]);
      expect(found[0].example && ask(found[0].example).server.name).toBe(answerer);
    });

    test("is not raised by a near miss", async () => {
      expect((await findings(nearMiss)).map((finding) => finding.code)).not.toContain(code);
    });
  },
);

test.each([
  [`${MAIN}DocumentRoot htdocs\n${named("a", "*:80", "DocumentRoot conf")}`, true],
  [`${MODERN}DocumentRoot htdocs\n${named("a", "*:80", "DocumentRoot conf")}`, true],
  [`${MODERN}DocumentRoot htdocs\n${named("a", "*:80", "DocumentRoot conf")}${STAR_B}`, false],
  [`${MODERN}${named("a", "*:80", "DocumentRoot conf")}`, false],
  [`${MAIN}DocumentRoot htdocs\n${STAR_A}`, true],
  [`${MAIN}DocumentRoot htdocs\n${named("a", "127.0.0.1", "DocumentRoot conf")}`, false],
])("in %j the main server's site is lost: %s", async (text, isLost) => {
  const found = (await findings(text)).filter(({ code }) => code === "unreachable");
  expect(found.map(({ example }) => ask(example).server.name)).toEqual(isLost ? ["a.test"] : []);
});

test("a configuration that follows the page's What Works has no warning", async () => {
  const paths = named("c", "127.0.0.1", "ServerPath /abcdef") + named("d", "127.0.0.1", "ServerPath /abc");
  const found = await findings(MAIN + A + B + paths + IP + named("ip3", "127.0.0.3") + vhost("_default_"));
  expect(found.filter(({ severity }) => severity !== "note")).toEqual([]);
});

test("a lost vhost is told beside warnings about others, but not beside its cause", async () => {
  const codes = async (text) => (await findings(MAIN + text)).map(({ code }) => code);
  expect(await codes(named("x", "*") + named("y", "*") + A)).toEqual(
    expect.arrayContaining(["address-shared", "unreachable"]),
  );
  expect(await codes(named("thief", "127.0.0.1", "Port 81") + A)).not.toContain("unreachable");
});

test("a second ServerAlias is remarked on, since it replaces the first", async () => {
  const found = await findings(MAIN + named("a", "127.0.0.1", "ServerAlias x.test", "ServerAlias y.test"));
  expect(found).toMatchObject([{ code: "alias-replaced", severity: "warning", at: { line: 5 } }]);
});

test.each([
  [named("any", "*") + A + IP, "unreachable", "Move it above"],
  [IP + named("any", "*"), "address-shared", "Move the vhost on *"],
  [STAR_A + STAR_B, "address-shared", '"VhostRules 2.4"'],
  [`VhostRules 2.4\n${named("a", "*")}${STAR_B}`, "unreachable", "the address and port that b.test"],
  [`VhostRules 2.4\n${STAR_A}${vhost("_default_:80")}`, "first-is-default", "_default_ means no more than *"],
  [`${A}Port 8080`, "not-listening", "move the main Port line"],
  [`Listen 8080\n${A}`, "not-listening", '"Port 8080"'],
])("the fix fits the cause (%#)", async (lines, code, fix) => {
  expect((await findings(MAIN + lines)).find((finding) => finding.code === code).fix).toContain(fix);
});

test("a dropped vhost does not count as standing above a directive", async () => {
  const found = await findings(`${MAIN}${named("g", "gone.test")}Timeout 5\n${A}`);
  expect(found.map(({ code }) => code)).toEqual(["dns-in-address"]);
});

test.each([
  "main-name",
  "main-address",
  "behind-default",
  "port-steals",
  "address-shared",
  "cross-address",
  "vhost-order",
  "port-based-mix",
])("%s is no trap under 2.4", async (code) => {
  expect((await findings(`VhostRules 2.4\n${TRAPS[code][0]}`)).map((finding) => finding.code)).not.toContain(
    code,
  );
});

test("under 2.4 a name is shadowed only among the vhosts of one address", async () => {
  const catchAll = (address) => named("default", address, "ServerAlias *");
  expect(await findings(`${MODERN}Listen 80\nListen 81\n${catchAll("*:81")}${STAR_A}`)).toEqual([]);
  expect(
    await findings(`${MODERN}Listen 80\nListen 81\n${catchAll("*:81")}${named("a", "*:80 *:81")}`),
  ).toMatchObject([{ code: "name-shadowed", example: { arrival: { local: { port: 81 } } } }]);
});

test("a missing default document root matters only if a request can end up there", async () => {
  const codes = async (text) => diagnose(await configure(text)).map(({ code }) => code);
  expect(await codes(MODERN + named("a", "*:80", "DocumentRoot conf"))).toEqual([]);
  expect(await codes(`${MODERN}VirtualDocumentRoot sites/%0`)).toEqual([]);
  expect(await codes(MODERN + STAR_A)).toEqual(["no-document-root"]);
});

test("the default for unknown names is found even if an alias fits the usual one", async () => {
  const { config } = await configure(MODERN + STAR_A + named("b", "*:80", "ServerAlias *.invalid *w*"));
  expect(survey(config).fallbacks.map(({ match }) => match.server.name)).toEqual(["a.test"]);
});

test("an IP address is a name to be found by", async () => {
  expect(await findings(MAIN + vhost("127.0.0.1", "ServerName [::1]"))).toEqual([]);
});

test("a port mapping is no trap", async () => {
  expect(await findings(`Listen 8080\nPort 9000\n${MAIN}${A}${B}`)).toEqual([]);
});

test("a shared address points at a main name that resolves elsewhere", async () => {
  const found = (await findings(`ServerName three.test\n${A}${B}`)).find(
    ({ code }) => code === "address-shared",
  );
  expect(found.fix).toContain("three.test resolves to 127.0.0.3");
  expect(exampleJson(found.example)).toEqual({ via: "127.0.0.1:80", host: null, path: "/" });
});

test("a dropped address, and a failed reverse lookup, are both told", async () => {
  const messages = (await findings(MAIN + named("a", "gone.test") + vhost("127.0.0.9")))
    .map(({ message }) => message)
    .join("\n");
  expect(messages).toMatch(/whole vhost is dropped\n.*127\.0\.0\.9 \(since a reverse lookup found no name/);
});

const ip = (number) => `10.0.${number >> 8}.${number & 255}`;

test.each([
  ["name-based", "", (n) => named(`s${n}`, "127.0.0.1", `ServerAlias *.s${n}.test`, `ServerPath /${n}/`)],
  ["IP-based with one name", "", (n) => named("same", ip(n), "ServerAlias *.same.test")],
  ["confined", "CrossAddressHosts Off\n", (n) => named(`s${n}`, ip(n))],
  ["port-based", "", (n) => `Listen ${n + 1000}\n${named("same", `*:${n + 1000}`, "ServerAlias same")}`],
  ["* and IP-based", "", (n) => named(`s${n}`, n % 2 ? ip(n) : "*")],
  ["hidden", DEFAULT, () => A],
  ["2.4 name-based", "VhostRules 2.4\n", (n) => named(`s${n}`, "*:80", `ServerAlias *.s${n}.test`)],
  ["2.4 * and IP-based", "VhostRules 2.4\n", (n) => named(`s${n}`, n % 2 ? ip(n) : "*:80")],
])("ten times the %s vhosts put about ten times the questions to the matcher", async (_, lines, site) => {
  const asked = [];
  for (const count of [200, 2000]) {
    const loaded = await configure(MAIN + lines + Array.from({ length: count }, (_, n) => site(n)).join(""));
    const spies = [vi.spyOn(ScanIndex.prototype, "byName"), vi.spyOn(ScanIndex.prototype, "byPath")];
    diagnose(loaded);
    survey(loaded.config);
    asked.push(spies[0].mock.calls.length + spies[1].mock.calls.length);
    vi.restoreAllMocks();
  }
  expect(asked[1] / asked[0]).toBeLessThan(11);
});
