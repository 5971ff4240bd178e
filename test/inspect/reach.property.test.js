import fc from "fast-check";
import { expect, test } from "vitest";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { survey } from "../../src/inspect/reach/survey.ts";
import { check } from "../support/property.js";
import { ADDRESSES, configurationOf, HOSTS, NAMES, PATHS, PORTS, worlds } from "../support/random-vhosts.js";
import { configure, makeRoot } from "../support/root.js";
import { isListening, literalMatch } from "../vhost/oracle.js";

const id = (server) => (server.kind === "main" ? "main" : server.order);

/** Who the literal scan gives a request to, if anybody. */
function reached(world, request) {
  const { server, refusal } = literalMatch(world, request);
  return refusal || !isListening(world, request.local) ? undefined : server;
}

function bruteForce(world) {
  const hosts = NAMES.flatMap((name) => [...PORTS, 81].map((port) => ({ name, port })));
  const requests = [...hosts.map((host) => ({ host, path: "/" })), ...PATHS.map((path) => ({ path }))];
  const places = ADDRESSES.flatMap((address) => PORTS.map((port) => ({ address, port }))).filter((local) =>
    isListening(world, local),
  );
  return new Set(places.flatMap((local) => requests.map((request) => reached(world, { ...request, local }))));
}

test("each example from -S reaches its server, and brute force reaches none that is called unreachable", () => {
  const root = makeRoot();
  const property = fc.asyncProperty(worlds, async (world) => {
    const { servers } = survey((await configure(configurationOf(world), { root, hosts: HOSTS })).config);
    const reachable = servers.every(({ example }) => example) ? undefined : bruteForce(world);
    for (const { server, example } of servers) {
      if (example) expect(reached(world, { ...example, local: example.arrival.local })).toBe(id(server));
      else expect(reachable).not.toContain(id(server));
    }
  });
  return check(property, 900);
});

test("a vhost that nothing reaches has a warning, and every example arrives where the server listens", () => {
  const root = makeRoot({ "htdocs/f": "" });
  const property = fc.asyncProperty(worlds, async (world) => {
    const loaded = await configure(configurationOf(world), { root, hosts: HOSTS });
    const findings = diagnose(loaded);
    const isLost = survey(loaded.config).servers.some(
      ({ server, example }) => server.kind !== "main" && !example,
    );
    expect(isLost && !findings.some(({ severity }) => severity === "warning")).toBe(false);
    for (const { example } of findings)
      if (example) expect(isListening(world, example.arrival.local)).toBe(true);
  });
  return check(property, 900);
});
