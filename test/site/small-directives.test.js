// Directives that no corpus or feature's test happens to use.
import { brotliCompressSync, constants } from "node:zlib";
import { expect, test } from "vitest";
import { load, section } from "../support/root.js";
import { serveSite } from "../support/server.js";

const DOCUMENTS = {
  "dir/index.html": "index",
  "dir/f.txt": "text",
  "dir/f.txt.en.gz": "",
  "other/dir/f.txt": "other",
};
const inDir = (...lines) => section("Directory @ROOT@/htdocs/dir", ...lines);

async function get(lines, path, request) {
  return (await serveSite(`VhostRules 2.4\n${lines}`, DOCUMENTS)).get(path, request);
}

test.each([
  ["AddCharset koi8-r .txt", "/dir/f.txt", "content-type", "text/plain; charset=koi8-r"],
  [`AddCharset koi8-r .txt\n${inDir("RemoveCharset .txt")}`, "/dir/f.txt", "content-type", "text/plain"],
  ["AddEncoding x-own .txt", "/dir/f.txt", "content-encoding", "x-own"],
  [`AddEncoding x-own .txt\n${inDir("RemoveEncoding .txt")}`, "/dir/f.txt", "content-encoding", undefined],
  ["AddLanguage en .en\nDefaultLanguage fr", "/dir/f.txt.en.gz", "content-language", "en"],
  ["AddLanguage en .en\nDefaultLanguage fr", "/dir/f.txt", "content-language", "fr"],
  [`AddLanguage en .en\n${inDir("RemoveLanguage .en")}`, "/dir/f.txt.en.gz", "content-language", undefined],
  ["SetEnv A 1\nHeader set X-A yes env=A", "/dir/f.txt", "x-a", "yes"],
  [`SetEnv A 1\nHeader set X-A yes env=A\n${inDir("UnsetEnv A")}`, "/dir/f.txt", "x-a", undefined],
  ["DirectoryIndexRedirect On", "/dir/", "location", "http://main.test/dir/index.html"],
  ["DirectoryIndexRedirect Off", "/dir/", "location", undefined],
])("with %j, %s has %s: %s", async (lines, path, name, value) => {
  expect((await get(lines, path)).headers[name]).toBe(value);
});

test.each([
  ["Off", "Require all denied", "Require all granted", 200],
  ["And", "Require all denied", "Require all granted", 403],
  ["Or", "Require all granted", "Require all denied", 200],
  ["Off", "Require all granted", "Require all denied", 403],
])("AuthMerging %s joins %j and %j to give %d", async (word, above, own, status) => {
  const lines = section("Directory /", above) + inDir(`AuthMerging ${word}`, own);
  expect((await get(lines, "/dir/f.txt")).status).toBe(status);
});

test.each([
  ["AliasPreservePath On", "htdocs/other/dir", "other"],
  ["AliasPreservePath Off", "htdocs/dir/index.html", "index"],
])("with %s, a short Alias to %s serves %j", async (line, target, body) => {
  const lines = section("Location /short", line, `Alias @ROOT@/${target}`);
  expect((await get(lines, "/short/f.txt")).body).toBe(body);
});

test.each([
  ["LimitRequestLine 100", `/dir/f.txt?${"x".repeat(100)}`, {}, 414],
  ["LimitRequestFieldSize 100", "/dir/f.txt", { "X-A": "x".repeat(100) }, 431],
  ["LimitRequestFields 3", "/dir/f.txt", { "X-A": "1", "X-B": "1", "X-C": "1" }, 431],
])("%s refuses what the default allows", async (line, path, headers, status) => {
  const statuses = [(await get("", path, headers)).status, (await get(line, path, headers)).status];
  expect(statuses).toEqual([200, status]);
});

test.each([0, 9])("BrotliCompressionQuality %d is the quality that is used", async (quality) => {
  const text = Array.from({ length: 300 }, (_, n) => `line ${n * n}\n`).join("");
  const lines = `AddOutputFilterByType BROTLI_COMPRESS text/plain\nBrotliCompressionQuality ${quality}`;
  const server = await serveSite(lines, { "f.txt": text });
  const { headers } = await server.get("/f.txt", { "accept-encoding": "br" });
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: quality,
    [constants.BROTLI_PARAM_SIZE_HINT]: text.length,
  };
  expect(Number(headers["content-length"])).toBe(brotliCompressSync(text, { params }).length);
});

test.each([
  ["SSLOptions +StdEnvVars -FakeBasicAuth", "SSLOptions +Everything"],
  ["AuthBasicProvider file", "AuthBasicProvider ldap"],
])("%j is accepted, and %j is not", async (good, bad) => {
  expect((await load(inDir(good, bad))).errors).toEqual([expect.stringContaining(":3: ")]);
});

test.each([
  ...[
    "MDActivationDelay 1d",
    "MDCertificateCheck a b",
    "MDCertificateMonitor a b",
    "MDCertificateProtocol ACME",
  ],
  ...["MDCertificateStatus on", "MDChallengeDns01Version 2", "MDCheckInterval 1h", "MDInitialDelay 1s"],
  ...["MDRetryFailover 3", "MDServerStatus on", "MDStapleOthers on", "MDStaplingKeepResponse 7d"],
  ...["MDStaplingRenewWindow 33%", "MDStoreLocks on", "MDWarnWindow 10%"],
])("%j is listed as having no effect", async (line) => {
  expect((await load(line)).problems).toMatchObject([{ code: "no-effect" }]);
});

test.each([
  ...["MDStapling on", "MDMustStaple on", "MDMessageCmd /bin/x", "MDChallengeDns01 /bin/x"],
  ...["MDProfile short", "MDProfileMandatory on", "ProxyHTMLEnable On"],
])("%j is a warning", async (line) => {
  expect((await load(line)).problems).toMatchObject([{ severity: "warning" }]);
});
