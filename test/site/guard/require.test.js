import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { hostsResolver } from "../../../src/base/dns/hosts-file.ts";
import { basic } from "../../support/client.js";
import { HOSTS, section } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const HASH = `{SHA}${createHash("sha1").update("secret").digest("base64")}`;
const FILES = { users: `ann:${HASH}\nbob:${HASH}\n`, groups: "Staff: ann\n" };
const PASSWORDS = "AuthType Basic\nAuthName here\nAuthUserFile users\nAuthGroupFile groups";
const allBut = (line) => section("RequireAll", "Require all granted", `Require not ${line}`);
const ANN = basic("ann", "secret");

test.each([
  ["manual", "Require ip 127.0.0.2", {}, 403],
  ["manual", "Require ip 127.0.0.2\nRequire valid-user", {}, 401],
  ["manual", "Require ip 127.0.0.2\nRequire valid-user", { from: "127.0.0.2" }, 200],
  ["manual", "Require local", { from: "10.0.0.1" }, 403],
  ["manual", "Require local", { from: "10.0.0.1", to: "10.0.0.1:80" }, 200],
  ["manual", "Require group staff", ANN, 401],
  ["2.4", "Require group staff", ANN, 200],
  ["2.4", "Require user bob\nAuthzSendForbiddenOnFailure On", ANN, 403],
  ["2.4", allBut("host two.test"), { from: "127.0.0.2" }, 403],
  ["2.4", allBut("host two.test"), { from: "127.0.0.3" }, 200],
  ["2.4", "Require ssl", {}, 403],
  ["2.4", "SSLRequireSSL\nRequire all granted\nSatisfy any", {}, 403],
  ["2.4", section("LimitExcept GET", "Require all denied"), { method: "PROPFIND" }, 403],
  ["2.4", section("Limit PROPFIND", "Require all denied"), { method: "MKCOL" }, 405],
  ["manual", "", {}, 200],
  ["2.4", "", {}, 500],
  ["manual", "Deny from all\nSatisfy any", {}, 403],
  ["2.4", "Require valid-user\nAuthUserFile gone", ANN, 500],
])("under %s, %j for %j gives %i", async (rules, lines, request, status) => {
  const text = `VhostRules ${rules}\n${section("Location /", PASSWORDS, lines)}`;
  expect(await (await serveSite(text, { f: "" }, { files: FILES })).status("/f", request)).toBe(status);
});

test.each(["Require host two.test", allBut("host two.test")])(
  "%j refuses a client whose name cannot be told",
  async (lines) => {
    const resolver = {
      ...hostsResolver(HOSTS, "box.test"),
      names: () => Promise.reject(new Error("SERVFAIL")),
    };
    const server = await serveSite(lines, { f: "" }, { resolver });
    expect(await server.status("/f", { from: "127.0.0.9" })).toBe(403);
  },
);

test("only 2.4 shows the error document of a closed folder, as Apache does", async () => {
  const lines = section("Directory htdocs", "Require all denied", "ErrorDocument 403 /shut.html");
  for (const rules of ["manual", "2.4"]) {
    const { status, body } = await (
      await serveSite(`VhostRules ${rules}\n${lines}`, { "shut.html": "shut" })
    ).get("/f");
    expect([status, body === "shut"]).toEqual([403, rules === "2.4"]);
  }
});

test("AllowOverride Options= grants only the options that it names", async () => {
  const documents = { "a/.htaccess": "Options +Indexes", "b/.htaccess": "Options +FollowSymLinks" };
  const server = await serveSite("AllowOverride Options=Indexes,MultiViews", documents);
  expect([await server.status("/a/"), await server.status("/b/")]).toEqual([200, 500]);
});

test("the log names the user whom only the index refuses", async () => {
  const lines = `CustomLog log "%u %>s"\n${section("Files index.html", PASSWORDS, "Require user bob")}`;
  const server = await serveSite(lines, { "index.html": "" }, { files: FILES });
  await server.get("/", ANN);
  expect(server.log("log")).toBe("ann 401\n");
});
