import { expect, onTestFinished, test, vi } from "vitest";
import { TLS_DEFAULTS } from "../../src/config/directives/server/tls.ts";
import { Handshakers, MAX_HANDSHAKERS } from "../../src/tls/handshakers.ts";
import { TicketKeys } from "../../src/tls/ticket-keys.ts";

test("handshakers are kept within a bound, and the least used one goes", () => {
  const handshakers = new Handshakers(new Map());
  const get = (sni) =>
    handshakers.get({ sni, owner: { settings: {} }, tls: { certificates: [] }, policy: TLS_DEFAULTS });
  const [busy, idle] = [get("busy"), get("idle")];
  for (let index = 0; index < MAX_HANDSHAKERS; index++) {
    get(`site ${index}`);
    get("busy");
  }
  expect([get("busy") === busy, get("idle") === idle]).toEqual([true, false]);
});

test("processes that start at different times rotate to the same ticket keys", () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [primary, early, late] = [new TicketKeys(), new TicketKeys(), new TicketKeys()];
  early.follow(primary.seed);
  const first = early.keysFor("a");
  expect(late.keysFor("a")).not.toEqual(first);

  vi.advanceTimersByTime(5 * 3_600_000);
  late.follow(primary.seed);
  early.rotate();
  expect(early.keysFor("a")).not.toEqual(first);
  expect(late.keysFor("a")).toEqual(early.keysFor("a"));
});
