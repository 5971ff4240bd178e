import { readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { CertificateManager } from "../../src/acme/manager.ts";
import { StoredDomain } from "../../src/acme/stored-domain.ts";
import { createLogger } from "../../src/log/logger.ts";
import { certificatesInUse } from "../../src/tls/managed.ts";
import { DAY, mockAuthority, problem } from "../support/authority.js";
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
  // Waits until the nth turn under the lock is over.
  const settled = (turn = 1) =>
    expect.poll(() => statSync(`${root}/md/certificates/a.test/lock.${turn}`).mtimeMs).toBe(0);
  return Object.assign(run, {
    stop,
    state,
    settled,
    shown: () => certificatesInUse(config.vhosts[0].settings.tls),
  });
}

/** Responds in the authority's place to so many requests for a resource. */
function at(resource, response, times = Number.POSITIVE_INFINITY) {
  return (asked) => (asked === resource && times-- > 0 ? response : undefined);
}

const count = ({ requests }, resource) => requests.filter((each) => each === resource).length;

/** Stops a run, ends its back-off, and takes the next turn as a restarted server would. */
async function restart(run, authority, lines = AGREED) {
  run.stop();
  rmSync(`${run.root}/md/certificates/a.test/state.json`);
  const next = await manage(authority, lines, run.root);
  await next.settled(2);
  return next;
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

  const requests = [...authority.requests];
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
    expect([authority.requests, statSync(`${root}/md`, { throwIfNoEntry: false })]).toEqual([[], undefined]);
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
  authority.intercept = at("new", [429, problem("rateLimited", "too\n\x1bmany"), { "retry-after": "7200" }]);
  const first = await manage(authority);
  await first.settled();
  expect(first.log).toContain("The authority answered 429: too many. Wait");
  expect(Math.round((first.state().retryAt - Date.now()) / 3_600_000)).toBe(2);
  first.stop();
  await manage(authority, AGREED, first.root);
  await aWake();
  expect(count(authority, "new")).toBe(1);
});

test("another authority replaces the certificate, and the old one stays while that fails", async () => {
  const [staging, real] = [await mockAuthority(), await mockAuthority()];
  const first = await manage(staging);
  await first.settled();
  const shown = first.shown();
  first.stop();
  real.intercept = at("new", [503, { detail: "maintenance" }]);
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
  expect(authority.requests).toEqual([]);
});

test("an order fetches one nonce, and is sent again after a bad nonce or a short Retry-After", async () => {
  const authority = await mockAuthority();
  const faults = [
    at("nonce", [503, problem("rateLimited"), { "retry-after": "0", "replay-nonce": [] }], 1),
    at("new", [400, problem("badNonce")], 3),
    at("chain", [429, problem("rateLimited"), { "retry-after": new Date(0).toUTCString() }], 2),
  ];
  authority.intercept = (resource) => faults.map((fault) => fault(resource)).find(Boolean);
  const run = await manage(authority);
  await run.settled();
  expect([run.shown().length, count(authority, "nonce"), authority.orders.length]).toEqual([1, 2, 1]);
});

test.each([
  ["the download fails", at("chain", [503, {}], 1)],
  ["the download is not found yet", at("chain", [404, problem("malformed")], 1)],
  ["the download is no certificate", at("chain", [200, "<html>"], 1)],
  ["finalize fails", at("finalize", [500, {}], 1)],
  ["finalize meets a rate limit", at("finalize", [429, problem("rateLimited")], 1)],
  ["the order stays processing", at("order", [200, { status: "processing" }, { "retry-after": "3600" }], 1)],
])("when %s, the order and its key are kept across a restart", async (_, intercept) => {
  const authority = Object.assign(await mockAuthority(), { intercept });
  const first = await manage(authority);
  await first.settled();
  const folder = `${first.root}/md/certificates/a.test`;
  expect([first.shown(), statSync(`${folder}/ec-order.json`).mode & 0o777]).toEqual([[], 0o600]);
  const second = await restart(first, authority);
  expect([second.shown().length, authority.orders.length]).toEqual([1, 1]);
  expect(readdirSync(folder)).toEqual(["ec.pem", "lock.2", "state.json"]);
});

test("an order that is processing is not read again before its Retry-After", async () => {
  const authority = await mockAuthority();
  authority.intercept = at("finalize", [200, { status: "processing" }, { "retry-after": "3600" }]);
  const run = await manage(authority);
  await run.settled();
  expect([authority.requests.at(-1), Math.round((run.state().retryAt - Date.now()) / 60_000)]).toEqual([
    "finalize",
    60,
  ]);
});

test.each([
  ["has become invalid", at("order", [200, { status: "invalid" }], 1), ""],
  ["is gone", at("order", [404, problem("malformed")], 1), ""],
  ["has a damaged file", undefined, "{"],
])("a kept order that %s gives way to a new one", async (_, intercept, text) => {
  const authority = Object.assign(await mockAuthority(), { intercept: at("chain", [503, {}]) });
  const first = await manage(authority);
  await first.settled();
  authority.intercept = intercept;
  if (text) writeFiles(first.root, { "md/certificates/a.test/ec-order.json": text });
  expect([(await restart(first, authority)).shown().length, authority.orders.length]).toEqual([1, 2]);
});

const LINK = `https://portal.test/a.test/unpause?jwt=${"x".repeat(900)}`;
const ALIASES = `${AGREED}\n${vhost("*:443", "ServerName a.test", "ServerAlias www.a.test old.a.test b.test")}`;
const REFUSALS = {
  "www.a.test": [400, problem("rejectedIdentifier", 'Cannot issue for "www.a.test": forbidden by policy')],
  "old.a.test": [
    429,
    problem(
      "rateLimited",
      `Your account is temporarily prevented from requesting certificates for old.a.test and possibly others. Please visit: ${LINK}`,
    ),
  ],
};
const refuseNames = (_, payload) => payload?.identifiers?.map(({ value }) => REFUSALS[value]).find(Boolean);

test("names that are rejected or paused do not hold up the others, and the link is logged whole", async () => {
  const authority = Object.assign(await mockAuthority(), { intercept: refuseNames });
  const run = await manage(authority, `${ALIASES}\nMDPrivateKeys secp256r1 RSA 2048`);
  await run.settled();
  expect(run.shown().map(({ names }) => `${names}`)).toEqual(["a.test,b.test", "a.test,b.test"]);
  expect(run.log).toContain("forbidden by policy");
  expect(run.log).toContain(` ${LINK} `);
});

test("an order for the names that passed is kept too", async () => {
  const outage = at("chain", [503, {}], 1);
  const authority = await mockAuthority();
  authority.intercept = (resource, payload) => refuseNames(resource, payload) ?? outage(resource);
  const first = await manage(authority, ALIASES);
  await first.settled();
  expect([(await restart(first, authority, ALIASES)).shown().length, authority.orders.length]).toEqual([
    1, 1,
  ]);
});

test("a limit on the whole account blames no name, though its text has one", async () => {
  const authority = await mockAuthority();
  authority.intercept = at("new", [
    429,
    problem("rateLimited", 'too many certificates already issued for "a.test"'),
  ]);
  await (await manage(authority, ALIASES)).settled();
  expect(count(authority, "new")).toBe(1);
});

test.each([
  ["removed", "", 1],
  ["kept", "MDExternalAccountBinding one c2VjcmV0\nMDContactEmail new@a.test", 1],
  ["changed", "MDExternalAccountBinding two c2VjcmV0", 2],
])("an account binding that is %s", async (_, line, accounts) => {
  const authority = await mockAuthority();
  const first = await manage(authority, `${AGREED}\nMDExternalAccountBinding one c2VjcmV0`);
  await first.settled();
  await restart(first, authority, `${ALIASES}\n${line}`);
  expect([authority.orders.length, authority.accounts.length]).toEqual([2, accounts]);
});

test("a domain that waits reads its files again only when one changes", async () => {
  const authority = Object.assign(await mockAuthority(), { intercept: at("new", [403, problem("caa")], 1) });
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const run = await manage(authority);
  await vi.waitFor(
    () => expect(statSync(`${run.root}/md/certificates/a.test/lock.1`).mtimeMs).toBe(0),
    20_000,
  );
  const read = vi.spyOn(StoredDomain.prototype, "read");
  onTestFinished(() => read.mockRestore());
  vi.advanceTimersByTime(6000);
  expect(read).not.toHaveBeenCalled();
  rmSync(`${run.root}/md/certificates/a.test/state.json`);
  vi.advanceTimersByTime(2000);
  await vi.waitFor(() => expect(run.shown()).toHaveLength(1), 20_000);
});

test("MDNotifyCmd runs once for two certificates, not as root, with the name and no variable of the server's", async () => {
  vi.stubEnv("SECRET", "leaked");
  const command = `/bin/sh -c 'echo "[$0] [$1] [$SECRET] uid $(id -u)"; exit 3' "a;b"`;
  const run = await manage(
    await mockAuthority(),
    `${AGREED}\nMDPrivateKeys secp256r1 RSA\nMDNotifyCmd ${command}`,
  );
  await expect
    .poll(() => run.log)
    .toMatch(/ended with status 3. It printed: \[a;b\] \[a.test\] \[\] uid [1-9]/);
  expect(run.log.match(/A new certificate|MDNotifyCmd/g)).toEqual([
    "A new certificate",
    "A new certificate",
    "MDNotifyCmd",
  ]);
});

test("an MDNotifyCmd that cannot be run is logged, and the certificate is in use all the same", async () => {
  const run = await manage(await mockAuthority(), `${AGREED}\nMDNotifyCmd /no/such/program`);
  await expect
    .poll(() => run.log)
    .toContain("MDNotifyCmd /no/such/program for a.test could not be run: no such file");
  expect([run.shown().length, run.state().error]).toEqual([1, undefined]);
});
