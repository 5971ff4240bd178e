import fc from "fast-check";
import { expect, test } from "vitest";
import { matchesWildcard } from "../../src/base/wildcard.ts";
import { AliasIndex } from "../../src/vhost/alias-index.ts";
import { matcherFor } from "../../src/vhost/matcher.ts";
import { check, madeOf } from "../support/property.js";
import { configurationOf, HOSTS, RECORDS, requests, worlds } from "../support/random-vhosts.js";
import { configure, makeRoot } from "../support/root.js";
import { literalMatch } from "./oracle.js";

const id = (server) => (server.kind === "main" ? "main" : server.order);

test("the indexed matcher agrees with a literal scan, under each rule set and every switch", () => {
  const root = makeRoot();
  const property = fc.asyncProperty(
    worlds,
    fc.array(requests, { minLength: 1, maxLength: 60, size: "max" }),
    async (world, asked) => {
      const matcher = matcherFor((await configure(configurationOf(world), { root, hosts: HOSTS })).config);
      const matches = asked.map((request) => {
        const arrival = matcher.arrive(request.local, false);
        const target = { ...request, authority: request.scheme === "http" ? request.uri : undefined };
        const { server, refusal } = arrival.match(target, RECORDS[arrival.nameToLookUp(target)]);
        return { connection: id(arrival.server), server: id(server), refusal };
      });
      expect(matches).toEqual(asked.map((request) => literalMatch(world, request)));
    },
  );
  return check(property, 1500);
});

test("the alias index finds the pattern that trying each in turn finds", () => {
  const patterns = fc.array(
    madeOf(["a", "b", ".", "*", "?"], 5).map((text) => text.replace(/^[^*?]*$/, "$&*")),
    { maxLength: 20 },
  );
  const property = fc.property(patterns, madeOf(["a", "b", "."], 7), fc.nat(20), (all, name, before) => {
    const index = new AliasIndex();
    for (const [order, pattern] of all.entries()) index.add(pattern, { order });
    const first = all.slice(0, before).findIndex((pattern) => matchesWildcard(pattern, name));
    expect(index.earliest(name, before)?.order ?? -1).toBe(first);
  });
  check(property, 3000);
});
