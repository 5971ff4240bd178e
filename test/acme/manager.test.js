import { readFileSync, statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { CertificateManager } from "../../src/acme/manager.ts";
import { createLogger } from "../../src/log/logger.ts";
import { certificatesInUse } from "../../src/tls/managed.ts";
import { DAY, mockAuthority } from "../support/authority.js";
import { configure, makeRoot, vhost, writeFiles } from "../support/root.js";

const AGREED = "MDCertificateAgreement accepted";

/** Runs the primary's part for a.test, until the test ends or `stop` is called. */
async function manage(authority, lines = AGREED, root = makeRoot()) {
  const text = `VhostRules 2.4\nListen 443\nServerName main.test\nMDCertificateAuthority ${authority.url}\nMDomain a.test
    ${lines}\n${vhost("*:443", "ServerName a.test")}`;
  const { config } = await configure(text, { root });
  const run = { root, log: "" };
  const add = (line) => {
    run.log += line;
  };
  const manager = new CertificateManager(() => createLogger({ add }, "info"));
  const stop = () => manager.follow({});
  onTestFinished(stop);
  manager.follow(config);
  const state = () => JSON.parse(readFileSync(`${root}/md/certificates/a.test/state.json`));
  // The first turn under the lock is over.
  const settled = () => expect.poll(() => statSync(`${root}/md/certificates/a.test/lock.1`).mtimeMs).toBe(0);
  return Object.assign(run, {
    stop,
    state,
    settled,
    shown: () => certificatesInUse(config.vhosts[0].settings.tls),
  });
}

/** A renewer wakes on a timer of no length. */
const aWake = () => new Promise((resolve) => setTimeout(resolve, 20));

test("a certificate is ordered, kept private and put in use, and a restart asks nothing", async () => {
  const authority = await mockAuthority();
  const first = await manage(authority, `${AGREED}\nServerAdmin me@example.test`);
  await first.settled();
  expect(first.shown()).toMatchObject([{ names: ["a.test"], issuer: "Mock", keyType: "ec" }]);
  expect(authority.accounts).toEqual([{ termsOfServiceAgreed: true, contact: ["mailto:me@example.test"] }]);
  expect(statSync(first.shown()[0].file).mode & 0o777).toBe(0o600);
  first.stop();

  const { requests } = authority;
  const second = await manage(authority, AGREED, first.root);
  await aWake();
  expect([second.shown().length, authority.requests]).toEqual([1, requests]);
});

test.each(["", `${AGREED}\nMDRenewMode manual`, `${AGREED}\nMDPortMap https:-`])(
  "with %j the authority is never called",
  async (lines) => {
    const authority = await mockAuthority();
    const { root } = await manage(authority, lines);
    await aWake();
    expect([authority.requests, statSync(`${root}/md`, { throwIfNoEntry: false })]).toEqual([0, undefined]);
  },
);

test("the authority's window says when to renew, and the new order names the old certificate", async () => {
  const authority = await mockAuthority();
  const now = Date.now();
  authority.window = () => [now + 70 * DAY, now + 71 * DAY];
  const first = await manage(authority);
  await first.settled();
  const [[fingerprint, { renewAt }]] = Object.entries(first.state().suggestions);
  expect(Math.floor((renewAt - now) / DAY)).toBe(70);
  // The key id 01020304, and the serial number 0x80 with the zero that keeps it positive.
  expect(authority.asked).toEqual(["AQIDBA.AIA"]);
  first.stop();

  authority.window = (id) => (id === "AQIDBA.AIA" ? [now - DAY, now] : [now + 70 * DAY, now + 71 * DAY]);
  const state = { ...first.state(), suggestions: { [fingerprint]: { renewAt, askAgainAt: now } } };
  writeFiles(first.root, { "md/certificates/a.test/state.json": JSON.stringify(state) });
  const second = await manage(authority, AGREED, first.root);
  await expect.poll(() => second.shown()[0].fingerprint).not.toBe(fingerprint);
  expect(authority.orders.map(({ replaces }) => replaces)).toEqual([undefined, "AQIDBA.AIA"]);
});

test("a rate limit is waited out, across a restart, and the log has its reason on one line", async () => {
  const authority = await mockAuthority();
  const problem = { type: "urn:ietf:params:acme:error:rateLimited", detail: "too\n\x1bmany" };
  authority.refusal = [429, problem, { "retry-after": "7200" }];
  const first = await manage(authority);
  await first.settled();
  expect(first.log).toContain("The authority answered 429: too many. Wait");
  expect(Math.round((first.state().retryAt - Date.now()) / 3_600_000)).toBe(2);
  first.stop();
  await manage(authority, AGREED, first.root);
  await aWake();
  expect(authority.orders).toHaveLength(1);
});

test("another authority replaces the certificate, and the old one stays while that fails", async () => {
  const [staging, real] = [await mockAuthority(), await mockAuthority()];
  const first = await manage(staging);
  await first.settled();
  const shown = first.shown();
  first.stop();
  real.refusal = [503, { detail: "maintenance" }];
  const second = await manage(real, AGREED, first.root);
  await expect.poll(() => second.log).toMatch(/503: maintenance.*The certificate in use stays/);
  expect(second.shown()).toEqual(shown);
});

test("a window longer than a certificate's life does not order without end", async () => {
  const authority = await mockAuthority();
  const run = await manage(authority, `${AGREED}\nMDRenewWindow 100d`);
  await run.settled();
  expect(Math.round((run.state().retryAt - Date.now()) / DAY)).toBe(30);
  expect([authority.orders.length, run.log]).toEqual([1, expect.stringContaining("Check MDRenewWindow")]);
});

test("nothing is ordered while the store cannot be written", async () => {
  const authority = await mockAuthority();
  const run = await manage(authority, `${AGREED}\nMDStoreDir file/md`, makeRoot({ file: "" }));
  await expect.poll(() => run.log).toContain("Cannot use the certificate store");
  expect(authority.requests).toBe(0);
});
