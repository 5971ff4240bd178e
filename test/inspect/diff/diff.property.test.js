import fc from "fast-check";
import { expect, test } from "vitest";
import { matchesWildcard } from "../../../src/base/wildcard.ts";
import { diff } from "../../../src/inspect/diff/diff.ts";
import { intersect } from "../../../src/inspect/diff/overlap.ts";
import { pairServers } from "../../../src/inspect/diff/pairing.ts";
import { matcherFor } from "../../../src/vhost/matcher.ts";
import { check, madeOf, oneOf } from "../../support/property.js";
import {
  ADDRESSES,
  configurationOf,
  HOSTS,
  NAMES,
  namedWorlds,
  PATHS,
  PORTS,
  vhostFields,
  worlds,
} from "../../support/random-vhosts.js";
import { configure, makeRoot, writeFiles } from "../../support/root.js";
import { isListening, literalMatch } from "../../vhost/oracle.js";

const RULES = oneOf("manual", "1.2.2", "2.4");

const id = (server) => server && (server.kind === "main" ? "main" : server.order);

/** Every text of these letters, up to a length. */
function allTexts(letters, length) {
  return length === 0
    ? [""]
    : ["", ...allTexts(letters, length - 1).flatMap((text) => [...letters].map((letter) => letter + text))];
}

/** A world, and the same after a few edits of the kinds that people make. */
function edited(bases, fields) {
  const onVhosts = (change) => (world) => ({ ...world, vhosts: change(world.vhosts) });
  const edit = fc.oneof(
    fc.nat(6).map((at) => onVhosts((all) => all.toSpliced(at, 1))),
    fc
      .tuple(fc.nat(6), fc.record(fields))
      .map(([at, added]) => onVhosts((all) => all.toSpliced(at, 0, added))),
    fc
      .tuple(fc.nat(6), fc.nat(6))
      .map(([from, to]) =>
        onVhosts((all) => all.toSpliced(from, 1).toSpliced(to, 0, ...all.slice(from, from + 1))),
      ),
    fc
      .tuple(fc.nat(6), fc.record(fields), oneOf(...Object.keys(fields)))
      .map(([at, other, key]) =>
        onVhosts((all) =>
          all.map((vhost, index) => (index === at ? { ...vhost, [key]: other[key] } : vhost)),
        ),
      ),
    fc
      .tuple(bases, oneOf("rules", "unmatched", "crosses", "name", "port", "aliases", "listens"))
      .map(([other, key]) => (world) => ({ ...world, [key]: other[key] })),
  );
  return fc
    .tuple(bases, fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([world, edits]) => [world, edits.reduce((next, apply) => apply(next), world)]);
}

/** Each pair of servers that one of the requests passes between, as "FROM TO". */
function bruteForce(sides, configs, requests) {
  const counterparts = pairServers(...configs);
  const pairs = new Set();
  for (const local of ADDRESSES.flatMap((address) => PORTS.map((port) => ({ address, port })))) {
    if (!sides.every((world) => isListening(world, local))) continue;
    const arrivals = configs.map((config) => matcherFor(config).arrive(local, false));
    for (const request of requests) {
      const [from, to] = arrivals
        .map((arrival) => arrival.match(request))
        .map(({ server, refusal }) => (refusal ? undefined : server));
      if (from ? !to || counterparts.get(from) !== to : to) pairs.add(`${id(from)} ${id(to)}`);
    }
  }
  return pairs;
}

function holdToBruteForce(pairsOfWorlds, requests, runs) {
  const root = makeRoot();
  const property = fc.asyncProperty(pairsOfWorlds, async (sides) => {
    const isOneFile = sides[0].vhosts === sides[1].vhosts;
    const configs = [];
    for (const [index, world] of sides.entries()) {
      const file = isOneFile ? "conf/httpd.conf" : `conf/${index}.conf`;
      writeFiles(root, { [file]: configurationOf(world) });
      configs.push((await configure(undefined, { root, file, hosts: HOSTS })).config);
    }
    const { changes, isComplete } = diff(...configs);
    const reported = changes.map(({ from, to }) => `${id(from)} ${id(to)}`);
    expect(isComplete).toBe(true);
    expect(new Set(reported).size).toBe(reported.length);
    expect([...bruteForce(sides, configs, requests)].filter((pair) => !reported.includes(pair))).toEqual([]);

    const counterparts = pairServers(...configs);
    for (const { from, to, example } of changes) {
      const { arrival, host, path } = example[0];
      const outcomes = sides.map((world) => {
        const { server, refusal } = literalMatch(world, { local: arrival.local, host, path });
        return isListening(world, arrival.local) ? (refusal ? undefined : server) : "not listening";
      });
      expect(outcomes).toEqual([id(from), id(to)]);
      expect(from && to ? counterparts.get(from) !== to : from !== to).toBe(true);
    }
  });
  return check(property, runs);
}

const named = (names, ports) =>
  names.flatMap((name) => ports.map((port) => ({ host: { name, port }, path: "/" })));
const REQUESTS = [
  ...named(
    [...NAMES, "w.test", "www.a.z", "www.z.test", "www.z.a.test", "w.a.z", "z.a.z.test", "[::1]"],
    [...PORTS, 81, undefined],
  ),
  ...[...PATHS, "/abc/defx", "/abc/x", "/abcdef/", "/abcdefx"].map((path) => ({ path })),
];

test("between rule sets, diff reports the pairs that brute force finds, and each example is true", () => {
  const upgrades = fc.tuple(namedWorlds(RULES), RULES).map(([world, rules]) => [world, { ...world, rules }]);
  return holdToBruteForce(upgrades, REQUESTS, 300);
});

test("likewise after edits", () => holdToBruteForce(edited(namedWorlds(RULES), vhostFields), REQUESTS, 600));

test("likewise between unrelated files", () => holdToBruteForce(fc.tuple(worlds, worlds), REQUESTS, 200));

test("likewise where wildcards overlap, against every short name", () => {
  const alias = madeOf(["a", "b", "*", "*", "?"], 4).filter(Boolean);
  const fields = {
    ...vhostFields,
    addresses: fc.constant([{ host: "127.0.0.1" }]),
    port: fc.constant(undefined),
    aliases: fc.array(alias, { minLength: 1, maxLength: 2 }),
  };
  const crowded = fc
    .tuple(namedWorlds(RULES), fc.array(fc.record(fields), { minLength: 2, maxLength: 6 }))
    .map(([world, vhosts]) => ({ ...world, name: "main.test", port: 80, listens: ["127.0.0.1:80"], vhosts }));
  return holdToBruteForce(edited(crowded, fields), named(allTexts("abz", 6).slice(1), [80]), 400);
});

test("the intersection of two patterns fits just the names that both do", () => {
  const pattern = madeOf(["a", "b", "*", "?"], 5);
  const names = allTexts("abz", 5);
  const property = fc.property(pattern, pattern, (one, other) => {
    const both = [...new Set(intersect(one, other))];
    expect(names.filter((name) => both.some((each) => matchesWildcard(each, name)))).toEqual(
      names.filter((name) => matchesWildcard(one, name) && matchesWildcard(other, name)),
    );
  });
  check(property, 1000);
});
