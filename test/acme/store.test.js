import {
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
} from "node:fs";
import { expect, test } from "vitest";
import { Store, writeWhole } from "../../src/acme/store.ts";
import { loadConfig } from "../../src/config/load.ts";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { domainJson } from "../../src/inspect/words/acme.ts";
import { describeCertificates } from "../../src/inspect/words/certificates.ts";
import { keyPairsInUse } from "../../src/tls/managed.ts";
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
  expect(readFileSync(store.accountKeyFile(AUTHORITY, ""), "utf8")).toBe(pair.key);
  store.lock("a.test").release();
  expect(readdirSync(`${store.folder}/certificates/a.test`)).toContain("lock.8");
});

test("a store of a newer version is refused, and left as it is", async () => {
  const { errors, root } = await load(TEXT, { files: { "md/store.json": '{ "version": 2 }' } });
  expect(errors).toEqual([
    expect.stringContaining("has format version 2, from a newer vhostd, and this one knows only version 1"),
  ]);
  expect(() => new Store(`${root}/md`).lock("a.test")).toThrow("format version");
  expect(readdirSync(`${root}/md`)).toEqual(["store.json"]);
});

test.each(["", "\0\0\0", '{ "vers'])(
  "a store.json of %j is a warning, and is written again",
  async (text) => {
    const { config, problems, root } = await configure(TEXT, {
      files: { ...versionOne(), "md/store.json": text },
    });
    expect(problems).toMatchObject([{ code: "acme-store", severity: "warning" }]);
    expect(config.vhosts[0].settings.tls.certificates).toHaveLength(1);
    new Store(`${root}/md`).prepare();
    expect(readFileSync(`${root}/md/store.json`, "utf8")).toBe('{ "version": 1 }\n');
  },
);

const replaceWithFolder = (path) => [rmSync(path), mkdirSync(path)];

test.each([
  ["a pair is cut short", (md) => truncateSync(`${md}/certificates/a.test/ec.pem`, 100)],
  ["a pair cannot be read", (md) => replaceWithFolder(`${md}/certificates/a.test/ec.pem`)],
  ["the state cannot be read", (md) => replaceWithFolder(`${md}/certificates/a.test/state.json`)],
  ["store.json cannot be read", (md) => replaceWithFolder(`${md}/store.json`)],
  ["the store is gone", (md) => rmSync(md, { recursive: true })],
])("a reload keeps both certificates in use when %s", async (_, damage) => {
  const { cert, key } = makeCertificate(["a.test"], { type: "rsa" });
  const text = `${TEXT}\nMDPrivateKeys secp256r1 RSA`;
  const { config, root, resolver } = await configure(text, {
    files: { ...versionOne(), "md/certificates/a.test/rsa.pem": key + cert },
  });
  damage(`${root}/md`);
  const reloaded = await loadConfig({ root, file: "conf/httpd.conf", env: {} }, resolver, {
    keyPairs: config.keyPairs,
  });
  const shown = ({ vhosts, keyPairs }) =>
    keyPairsInUse(vhosts[0].settings.tls, keyPairs).map(({ chain }) => chain);
  expect(shown(config)).toHaveLength(2);
  expect(shown(reloaded.config)).toEqual(shown(config));
});

test.skipIf(process.getuid() !== 0)(
  "the store is given to User, but not a file that was linked into it",
  () => {
    const root = makeRoot({ ...versionOne(), secret: "root's", "md/domains/other": "Apache's" });
    linkSync(`${root}/secret`, `${root}/md/certificates/hard`);
    symlinkSync(`${root}/htdocs/f.txt`, `${root}/md/certificates/symbolic`);
    new Store(`${root}/md`).giveTo(4242);
    const files = ["md/certificates/a.test/ec.pem", "secret", "htdocs/f.txt", "md/domains/other"];
    expect(files.map((file) => statSync(`${root}/${file}`).uid)).toEqual([4242, 0, 0, 0]);
  },
);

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
