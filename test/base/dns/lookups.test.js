import { afterEach, expect, test, vi } from "vitest";
import { lookUpAll } from "../../../src/base/dns/batch.ts";
import { hostsResolver } from "../../../src/base/dns/hosts-file.ts";
import { Lookups } from "../../../src/base/dns/lookups.ts";

const never = () => new Promise(() => undefined);
afterEach(() => vi.useRealTimers());

test("start-up looks each name up once, several at a time, and gives up on a dead resolver", async () => {
  vi.useFakeTimers();
  const lookUp = vi.fn((name) => (name === "a" ? Promise.resolve(["127.0.0.1"]) : never()));
  const done = lookUpAll(["dead", "a", "a", "dead too"], lookUp);
  await vi.advanceTimersByTimeAsync(5001);
  expect([...(await done)]).toEqual([["a", ["127.0.0.1"]]]);
  expect(lookUp).toHaveBeenCalledTimes(3);
});

test("names that clients choose hold two threads at most, are shed past a queue, and time out", async () => {
  vi.useFakeTimers();
  const addresses = vi.fn(never);
  const lookups = new Lookups({ addresses });
  const asked = Array.from({ length: 1000 }, (_, number) => lookups.addresses(`n${number}.test`));
  expect(asked.filter((answer) => answer instanceof Promise)).toHaveLength(130);
  await vi.advanceTimersByTimeAsync(2001);
  expect(new Set(await Promise.all(asked))).toEqual(new Set([undefined]));
  expect(addresses).toHaveBeenCalledTimes(2);
});

test("an answer is cached, and localhost needs none", async () => {
  const addresses = vi.fn(async () => ["127.0.0.2"]);
  const lookups = new Lookups({ addresses });
  await Promise.all([lookups.addresses("a.test"), lookups.addresses("a.test")]);
  expect(lookups.addresses("a.test")).toEqual(["127.0.0.2"]);
  expect(lookups.addresses("x.localhost")).toEqual(["127.0.0.1", "::1"]);
  expect(addresses).toHaveBeenCalledTimes(1);
});

test("a client's name counts only if it resolves back to the client", async () => {
  const honest = hostsResolver("127.0.0.7 pc.friend.test # a remark", "box");
  const lookups = new Lookups({ ...honest, names: async () => ["pc.friend.test"] });
  expect(await lookups.clientName("127.0.0.7")).toEqual({ name: "pc.friend.test", certain: true });
  expect(await lookups.clientName("127.0.0.8")).toEqual({ name: undefined, certain: true });
});
