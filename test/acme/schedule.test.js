import { expect, test } from "vitest";
import {
  afterFailure,
  authorityToTry,
  challengesToTry,
  dueTime,
  HOUR,
  isWorthOrderingWithout,
  stateUnder,
} from "../../src/acme/schedule.ts";
import { DOMAIN_DEFAULTS } from "../../src/config/directives/server/acme.ts";
import { FRESH_STATE } from "../../src/config/settle/certificate-store.ts";

const DAY = 24 * HOUR;
const DOMAIN = {
  ...DOMAIN_DEFAULTS,
  authorities: ["one"],
  names: ["a.test"],
  challenges: ["http-01", "tls-alpn-01"],
};
const [KEY] = DOMAIN.keys;

function stored(days, { names = ["a.test"], suggested } = {}) {
  const certificate = { keyType: "ec", fingerprint: "f", names, notBefore: 0, notAfter: days * DAY };
  const suggestions = suggested ? { f: { renewAt: suggested * DAY } } : {};
  return { issued: [{ certificate, authority: "one" }], state: { ...FRESH_STATE, suggestions } };
}

test.each([
  [{}, stored(90), 60],
  [{}, stored(6), 4],
  [{ renewWindow: { share: 0.1 } }, stored(90), 81],
  [{ renewWindow: { milliseconds: 21 * DAY } }, stored(90), 69],
  [{}, stored(90, { suggested: 10 }), 10],
  [{}, stored(90, { suggested: 75 }), 75],
  [{}, stored(100, { suggested: 200 }), 95],
  [{ renewWindow: { share: 0.5 } }, stored(90, { suggested: 75 }), 45],
  [{ usesRenewalInfo: false }, stored(90, { suggested: 10 }), 60],
  [{ names: ["a.test", "b.test"] }, stored(90), 0],
  [{ authorities: ["two"] }, stored(90), 0],
])("with %j a certificate is due on the right day (%#)", (settings, store, day) => {
  expect(dueTime({ ...DOMAIN, ...settings }, KEY, store) / DAY).toBe(day);
});

/** The times of a year's tries, if each fails and is followed as soon as it may be. */
function tries(kind, domainAt = () => DOMAIN) {
  const times = [];
  for (let state = FRESH_STATE, now = 0; now < 365 * DAY && times.length < 2000; ) {
    state = stateUnder(domainAt(times.length), state);
    now = Math.max(now, state.retryAt);
    state = afterFailure(DOMAIN, state, { kind, message: "" }, now);
    times.push(now);
  }
  return times;
}

const mostInAnHour = (times) =>
  Math.max(...times.map((time) => times.filter((t) => t >= time && t < time + HOUR).length));

test("failed validations keep within Let's Encrypt's limits, however often the settings change", () => {
  const times = tries("validation");
  expect(mostInAnHour(times)).toBe(4);
  // It allows 1,152 in a row, and one more each day.
  expect(times.length).toBeLessThan(1152 + 365);
  expect(mostInAnHour(tries("validation", (count) => ({ ...DOMAIN, contact: `${count}` })))).toBe(5);
});

test("an outage is tried again soon, and then every ten minutes", () => {
  const times = tries("outage").map((time) => time / 1000);
  expect([times.slice(0, 4), times.at(-1) - times.at(-2)]).toEqual([[0, 5, 15, 35], 600]);
});

test("refusals move on to the other challenge, and four failures to the other authority", () => {
  const domain = { ...DOMAIN, authorities: ["one", "two"] };
  const choice = (refusals) => {
    const state = { ...FRESH_STATE, refusals };
    return `${authorityToTry(domain, state)} ${challengesToTry(domain, state)[0]}`;
  };
  expect([0, 1, 4, 9].map(choice)).toEqual([
    "one http-01",
    "one tls-alpn-01",
    "two http-01",
    "one tls-alpn-01",
  ]);
});

test.each([
  ["there is no certificate", { issued: [], state: FRESH_STATE }, 0, true],
  ["they have one", stored(90), 1, false],
  ["theirs is due", stored(90), 61, true],
  ["the failed name would lose a good one", stored(90, { names: ["a.test", "b.test"] }), 61, false],
  ["that one is about to end", stored(90, { names: ["a.test", "b.test"] }), 82, true],
])("the names that passed get their own certificate or not, when %s", (_, store, day, expected) => {
  const domain = { ...DOMAIN, names: ["a.test", "b.test"] };
  expect(isWorthOrderingWithout(["b.test"], domain, KEY, store, day * DAY)).toBe(expected);
});
