import { readdirSync, readFileSync, utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { Lock } from "../../src/acme/lock.ts";
import { Store, writeWhole } from "../../src/acme/store.ts";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { domainJson } from "../../src/inspect/words/acme.ts";
import { describeCertificates } from "../../src/inspect/words/certificates.ts";
import { makeCertificate } from "../support/certificates.js";
import { configure, load, makeRoot, vhost } from "../support/root.js";
import { serve } from "../support/server.js";

const AUTHORITY = "https://127.0.0.1:1/dir";
const TEXT = `VhostRules 2.4\nListen 443\nServerName main.test\nMDCertificateAuthority ${AUTHORITY}
  MDCertificateAgreement accepted\nMDomain a.test\n${vhost("*:443", "ServerName a.test")}`;

/** Version 1 as it is on disk, with keys that are made on the spot. This must never change. */
function versionOne({ cert, key } = makeCertificate(["a.test"], { label: "stored", from: 0 }), state = "") {
  return {
    "htdocs/f.txt": "f",
    "md/store.json": '{ "version": 1 }\n',
    "md/account-keys/127.0.0.1-169dce63833de65e.pem": key,
    "md/certificates/a.test/ec.pem": `Authority: ${AUTHORITY}\n${key}${cert}`,
    "md/certificates/a.test/lock.7": "4242\nelsewhere pid:[4026531836]\n",
    "md/certificates/a.test/state.json": state,
  };
}

test("a store of version 1 opens, whole", async () => {
  const pair = makeCertificate(["a.test"], { label: "stored", from: -80, days: 10 });
  const state = `{ "request": "43db8902aff2cfd0", "refusals": 2, "outages": 1, "retryAt": 4102444800000, "error": "No",
    "failedValidations": [1798000000000], "suggestions": { "AB:CD": { "renewAt": 1, "askAgainAt": 2 } } }`;
  const server = await serve(TEXT, { files: versionOne(pair, state) });
  expect(
    (await server.get("/f.txt", { to: "127.0.0.1:443", host: "a.test", tls: "a.test" })).certificate,
  ).toBe("stored");

  const { config } = await configure(TEXT, { root: server.root });
  const domain = config.acme.domains.get("a.test");
  expect(domain.stored.state).toEqual(JSON.parse(state));
  expect(domainJson(domain)).toMatchObject({
    state: "due",
    failures: 3,
    nextRenewal: "2100-01-01T00:00:00.000Z",
  });
  const store = new Store(config.acme.storeDir);
  expect(`${store.accountKey(AUTHORITY, "", () => "another").key}`).toBe(pair.key);
  store.lock("a.test").release();
  expect(readdirSync(`${store.folder}/certificates/a.test`)).toContain("lock.8");
});

test.each([
  ['{ "version": 2 }', "has format version 2, from a newer vhostd, and this one knows only version 1"],
  ["", "does not give the certificate store's format version"],
])("a store whose store.json is %j is refused, and left as it is", async (text, message) => {
  const { errors, root } = await load(TEXT, { files: { "md/store.json": text } });
  expect(errors).toEqual([expect.stringContaining(message)]);
  expect(() => new Store(`${root}/md`).lock("a.test")).toThrow("format version");
  expect(readdirSync(`${root}/md`)).toEqual(["store.json"]);
});

test.each([
  ["cut short", ({ cert, key }) => ({ key, cert: cert.slice(0, 100) })],
  ["with another's key", ({ cert }) => ({ cert, key: makeCertificate(["b.test"]).key })],
])("a certificate that is %s is a warning, and counts as missing", async (_, damage) => {
  const loaded = await configure(TEXT, { files: versionOne(damage(makeCertificate(["a.test"]))) });
  expect(diagnose(loaded).filter(({ severity }) => severity === "warning")).toMatchObject([
    { code: "acme-store" },
  ]);
  expect(describeCertificates(loaded.config.vhosts[0])).toEqual([
    expect.stringContaining("has no certificate yet"),
  ]);
});

test.each(["", "null", '{ "retryAt": 1e99, "refusals": "x", "suggestions": { "a": null } }'])(
  "the state %j counts as fresh",
  async (state) => {
    const { config } = await configure(TEXT, { files: versionOne(undefined, state) });
    expect(domainJson(config.acme.domains.get("a.test"))).toMatchObject({ state: "valid", failures: 0 });
  },
);

test("a write that fails leaves the old file, and nothing else", () => {
  const root = makeRoot({ file: "old" });
  const fail = () => {
    throw new Error("no room");
  };
  expect(() => writeWhole(`${root}/file`, "new", fail)).toThrow("no room");
  expect([readdirSync(root), readFileSync(`${root}/file`, "utf8")]).toEqual([["file"], "old"]);
});

test("a lock has one holder, until it is released or goes stale", () => {
  const root = makeRoot();
  const first = Lock.take(root);
  expect(Lock.take(root)).toBeUndefined();
  first.release();
  const second = Lock.take(root);
  expect([second !== undefined, Lock.take(root)]).toEqual([true, undefined]);
  utimesSync(`${root}/lock.2`, new Date(), new Date(Date.now() - 31_000));
  Lock.take(root).release();
  second.release();
  expect(readdirSync(root)).toEqual(["lock.3"]);
});
