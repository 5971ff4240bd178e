import fc from "fast-check";
import { expect, test } from "vitest";
import { findRoutes } from "../../../src/inspect/overview/routes.ts";
import { byName } from "../../../src/inspect/probes/probe.ts";
import { Reach } from "../../../src/inspect/reach/reach.ts";
import { survey } from "../../../src/inspect/reach/survey.ts";
import { check } from "../../support/property.js";
import {
  ADDRESSES,
  configurationOf,
  HOSTS,
  NAMES,
  PATHS,
  PORTS,
  worlds,
} from "../../support/random-vhosts.js";
import { configure, makeRoot, vhost } from "../../support/root.js";
import { isListening, literalMatch } from "../../vhost/oracle.js";

const id = (server) => (server.kind === "main" ? "main" : server.order);

/** The box in which a reader finds an address: its own, or else the one for the rest of its port. */
function lookUp(groups, { address, port }) {
  const boxes = groups
    .flatMap((group) => group.addresses.map((each) => ({ group, ...each })))
    .filter(({ arrival }) => arrival.local.port === port);
  return (
    boxes.find(({ arrival, isRest }) => !isRest && arrival.local.address === address) ??
    boxes.find(({ isRest }) => isRest)
  );
}

function checkAddress(world, local, { group, arrival }) {
  const reached = (request) => {
    const { server, refusal } = literalMatch(world, { ...request, local });
    return refusal ?? server;
  };
  const named = (name) => reached(byName(arrival, name));
  const marked = (mark) => group.routes.filter((route) => route[mark]).map(({ server }) => id(server));

  expect(group.refusal ? [group.refusal] : marked("takesUnknownNames")).toEqual([named("zzz.zzz")]);
  expect(marked("takesNoHost")).toEqual([reached({ path: "/" })]);
  for (const vhost of group.crossings) expect(named(vhost.name)).toBe(id(vhost));
  for (const { server, claims } of group.routes) {
    for (const { kind, text, lostTo } of claims) {
      const results =
        kind === "path"
          ? [text.replace(/\/?$/, "/"), text].map((path) => reached({ path }))
          : (kind === "address" ? [text] : [...new Reach(arrival.config).sampleNames.of(text)]).map(named);
      expect(results.includes(id(server))).toBe(!lostTo);
      if (lostTo) expect(results).toContain(typeof lostTo === "number" ? lostTo : id(lostTo));
    }
  }
  if (world.rules !== "2.4") return;
  const drawn = [421, ...group.routes.map(({ server }) => id(server))];
  const results = [...NAMES.map(named), ...PATHS.map((path) => reached({ path }))];
  expect(results.filter((result) => !drawn.includes(result))).toEqual([]);
}

test("what the map says of each address is what the literal rules give, and under 2.4 it leaves nothing out", () => {
  const root = makeRoot();
  const property = fc.asyncProperty(worlds, async (world) => {
    const { config } = await configure(configurationOf(world), { root, hosts: HOSTS });
    const { groups, unreachable } = findRoutes(new Reach(config));
    for (const local of ADDRESSES.flatMap((address) => PORTS.map((port) => ({ address, port })))) {
      const box = lookUp(groups, local);
      expect(box !== undefined).toBe(isListening(world, local));
      if (box) checkAddress(world, local, box);
    }
    for (const { server, example } of groups.flatMap(({ routes }) => routes)) {
      const match = literalMatch(world, { ...example, local: example.arrival.local });
      expect([match.server, match.refusal]).toEqual([id(server), undefined]);
    }
    const lost = survey(config).servers.filter(({ example }) => !example);
    expect(unreachable.map(({ server }) => id(server))).toEqual(lost.map(({ server }) => id(server)));
  });
  return check(property, 400);
});

test("an address on any port is drawn on every port, and like addresses share a box", async () => {
  const { config } = await configure(
    `Listen 81\nListen 0.0.0.0:83\nListen 82\nServerName main.test\n${vhost("127.0.0.2:*", "ServerName two.test")}`,
    { rules: "2.4" },
  );
  const boxes = findRoutes(new Reach(config)).groups.map(({ addresses, routes }) => [
    addresses.map(({ label }) => label.replace(/\s/g, " ")).join("; "),
    routes.map(({ server }) => server.name).join(),
  ]);
  expect(boxes).toEqual([
    ["127.0.0.2:81; 127.0.0.2:82; 127.0.0.2:83", "two.test"],
    ["any other address, port 81; any other address, port 82; any other IPv4 address, port 83", "main.test"],
  ]);
});

test("a vhost that only its written address reaches is drawn with that as its name", async () => {
  const { config } = await configure(
    `Listen 80\n${vhost("two.test", "ServerName a.test")}${vhost("127.0.0.2", "ServerName a.test")}`,
    { rules: "2.4" },
  );
  const [first, second] = findRoutes(new Reach(config)).groups[0].routes;
  expect(second.claims.map(({ text, lostTo }) => [text, lostTo?.order])).toEqual([
    ["a.test", first.server.order],
    ["127.0.0.2", undefined],
  ]);
});
