import { expect, test } from "vitest";
import { closedPort, httpBackend } from "../support/backend.js";
import { backendAt, bodyOf, client, withText } from "./client.js";

/** Each member answers with its route. `/hold` is never answered, and `/fail` gets 500. */
async function balancerOf(members, own) {
  const started = Object.entries(members).map(async ([route, { isDown, ...member }]) => {
    const answer = ({ url }, response) =>
      url === "/hold" || response.writeHead(url === "/fail" ? 500 : 200).end(route);
    const port = isDown ? await closedPort() : (await httpBackend(answer)).port;
    return {
      backend: backendAt(port, { retryMs: 60_000 }),
      loadFactor: 1,
      route,
      ...member,
    };
  });
  const balancer = {
    name: "balancer://app",
    method: "byrequests",
    members: await Promise.all(started),
    ...own,
  };
  const { backends, send } = client();
  const ask = async (request, route) =>
    (await withText(await backends.balance(balancer, route, ({ backend }) => send(backend, request)))).text;
  async function sequence(count, route) {
    let routes = "";
    while (routes.length < count) routes += await ask({}, route);
    return routes;
  }
  return { ask, sequence, backends, balancer };
}

test.each([
  ["takes turns", { a: {}, b: {}, c: {} }, "abcabc"],
  [
    "follows the load factors, in Apache's order",
    { a: { loadFactor: 70 }, b: { loadFactor: 30 } },
    "abaaabaaba",
  ],
  [
    "passes over a member that is down or disabled",
    { a: { isDown: true }, b: {}, c: { isDisabled: true } },
    "bbb",
  ],
  ["spares a hot standby", { a: { reserve: "hot standby" }, b: {} }, "bbb"],
  ["turns to a hot standby", { a: { isDown: true }, b: { set: 1 }, c: { reserve: "hot standby" } }, "ccc"],
  ["keeps a hot spare back", { a: {}, b: {}, c: { reserve: "hot spare" } }, "abab"],
  [
    "puts one hot spare in the place of each member that is out of use",
    { a: { isDisabled: true }, b: {}, c: { reserve: "hot spare" }, d: { reserve: "hot spare" } },
    "bcbc",
  ],
  [
    "turns to a hot spare before a hot standby",
    { a: { isDown: true }, b: { reserve: "hot standby" }, c: { reserve: "hot spare" } },
    "ccc",
  ],
  [
    "needs no spare for a draining member",
    { a: { isDraining: true }, b: {}, c: { reserve: "hot spare" } },
    "bbb",
  ],
  ["turns to the next set", { a: { isDown: true }, b: { set: 2 }, c: { set: 1 } }, "ccc"],
])("a balancer %s", async (_, members, expected) => {
  expect(await (await balancerOf(members)).sequence(expected.length)).toBe(expected);
});

test("by busyness, a member that is at work is spared", async () => {
  const { ask, sequence } = await balancerOf({ a: {}, b: {} }, { method: "bybusyness" });
  ask({ target: "/hold" }).catch(() => undefined);
  expect(await sequence(3)).toBe("bbb");
});

test("a session keeps to its member, and moves only if it may", async () => {
  const members = { a: {}, b: {}, c: { isDown: true } };
  const { sequence } = await balancerOf(members);
  expect([await sequence(3, "b"), await sequence(1, "c"), await sequence(1, "unknown")]).toEqual([
    "bbb",
    "a",
    "a",
  ]);
  const strict = await balancerOf(members, { forbidsFailover: true });
  await expect(strict.sequence(1, "c")).rejects.toThrow("No member of balancer://app for the route c is up");
});

test("a draining member gets its own sessions, and nothing else", async () => {
  const { sequence } = await balancerOf({ a: { isDraining: true }, b: { isDown: true } });
  expect(await sequence(2, "a")).toBe("aa");
  await expect(sequence(1)).rejects.toThrow("No member of balancer://app is up");
});

test("a body is still whole for the next member", async () => {
  const { ask } = await balancerOf({ a: { isDown: true }, b: {} });
  expect(await ask({ method: "POST", body: bodyOf(["x"], 1) })).toBe("b");
});

test("a status can take a member out", async () => {
  const { ask, sequence } = await balancerOf({ a: {}, b: {} }, { failsOnStatus: [500] });
  expect([await ask({ target: "/fail" }), await sequence(3)]).toEqual(["a", "bbb"]);
});

test("when all are down, all are tried, so that the first to come back is used at once", async () => {
  const { ask, balancer } = await balancerOf({ a: { isDown: true }, b: { isDown: true } });
  await expect(ask()).rejects.toMatchObject({
    status: 503,
    message: expect.stringContaining("connection refused"),
  });
  await httpBackend((_, response) => response.end("back"), balancer.members[1].backend.address);
  expect(await ask()).toBe("back");
});
