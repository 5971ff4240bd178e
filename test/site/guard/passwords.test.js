import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { basic, requestText } from "../../support/client.js";
import { writeFiles } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const USERS = readFileSync(new URL("fixtures/htpasswd", import.meta.url), "utf8");
const PASSWORD = "pä:ss1";

function guarded(requirement = "require valid-user", files = {}) {
  const htaccess = `AuthType Basic\nAuthName The staff\nAuthUserFile users\nAuthGroupFile groups\n${requirement}`;
  return serveSite(
    "",
    { "in/.htaccess": htaccess, "in/f": "", open: "" },
    { files: { users: USERS, ...files } },
  );
}

test.each([
  ...["crypt", "apr1", "sha1", "sha256", "sha512", "bcrypt", "zoë"].map((user) => [user, PASSWORD]),
  ["sha256-32", "x".repeat(32)],
  ["sha512-64", "x".repeat(64)],
])("%s's password fits, and no other", async (user, password) => {
  const server = await guarded();
  expect(await server.status("/in/f", basic(user, password))).toBe(200);
  for (const wrong of [`!${password}`, ""])
    expect(await server.status("/in/f", basic(user, wrong))).toBe(401);
});

test.each([
  ["an unknown user with another's password", basic("nobody", PASSWORD)],
  ["a password kept as plain text", basic("plain", PASSWORD)],
  ["a NUL after the password", basic("crypt", `${PASSWORD}\0x`)],
  ["another scheme", { authorization: "Bearer abc" }],
])("%s gets 401", async (_, headers) => {
  const answer = await (await guarded()).get("/in/f", headers);
  expect([answer.status, answer.headers["www-authenticate"]]).toEqual([401, 'Basic realm="The staff"']);
});

test("a password file from Notepad works", async () => {
  const server = await guarded(undefined, {
    users: Buffer.from(`\ufeff${USERS.replaceAll("\n", " \r\n")}`, "utf16le"),
  });
  expect(await server.status("/in/f", basic("zoë", PASSWORD))).toBe(200);
});

test("a name fits whether its accents are composed or not", async () => {
  const server = await guarded(`require user ${"zoë".normalize("NFD")}`);
  expect(await server.status("/in/f", basic("zoë", PASSWORD))).toBe(200);
});

test("a changed password stops fitting, and an unreadable file denies access", async () => {
  const server = await guarded("require user apr1\nrequire group staff");
  expect(await server.status("/in/f", basic("apr1", PASSWORD))).toBe(200);
  expect(await server.status("/in/f", basic("sha1", PASSWORD))).toBe(401);
  expect(server.log()).toContain("groups: no such file");
  writeFiles(server.root, { users: USERS.replace("apr1:", "was:").replace("sha256-32:", "apr1:") });
  expect(await server.status("/in/f", basic("apr1", PASSWORD))).toBe(401);
});

test("require without its AuthType is a 500, and <Limit> confines it", async () => {
  const server = await serveSite("<Limit POST>\nrequire valid-user\n</Limit>", { f: "" });
  expect([await server.status("/f"), await server.status("/f", { method: "POST" })]).toEqual([200, 500]);
});

test("a listing shows a guarded folder only to those who may enter it", async () => {
  const server = await guarded();
  expect((await server.get("/")).body).not.toContain("in/");
  expect((await server.get("/", basic("bcrypt", PASSWORD))).body).toContain("in/");
});

test("a slow hash holds up only its own connection, whose answers stay in order", async () => {
  const server = await guarded();
  const [slow, quick] = [await server.connect(), await server.connect()];
  await slow.send(requestText("/in/f", basic("slow", PASSWORD)) + requestText("/none"));
  for (let round = 0; round < 5; round++) expect((await quick.get("/open")).status).toBe(200);
  expect(slow.socket.bytesRead).toBe(0);
  expect([(await slow.answer()).status, (await slow.answer()).status]).toEqual([200, 404]);
});
