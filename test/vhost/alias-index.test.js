import { expect, test } from "vitest";
import { AliasIndex } from "../../src/vhost/alias-index.ts";
import { nameHash } from "../../src/vhost/name-hash.ts";

/** Two endings of one length that the index files under one key. */
function collidingEndings() {
  const seen = new Map();
  for (let count = 0; ; count++) {
    const ending = `.${(Math.imul(count, 0x2545f491) >>> 0).toString(36).padStart(7, "0")}.test`;
    const key = nameHash(ending) >>> 2;
    if (seen.has(key)) return [seen.get(key), ending];
    seen.set(key, ending);
  }
}

test("aliases that share a key each get only their own names", () => {
  const [one, other] = collidingEndings();
  const index = new AliasIndex();
  const orderFor = (ending) => index.earliest(`www${ending}`, 9)?.order;
  index.add(`*${one}`, { order: 0 });
  expect([orderFor(one), orderFor(other)]).toEqual([0, undefined]);
  index.add(`*${other}`, { order: 1 });
  expect([orderFor(one), orderFor(other)]).toEqual([0, 1]);
});
