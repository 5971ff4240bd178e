import { describe, expect, test, vi } from "vitest";
import { Changes } from "../../../src/inspect/diff/changes.ts";
import { diff, isEmpty } from "../../../src/inspect/diff/diff.ts";
import { exampleJson } from "../../../src/inspect/probes/probe.ts";
import { configure, makeRoot, vhost } from "../../support/root.js";

const MAIN = "ServerName main.test\n";
const MODERN = `VhostRules 2.4\n${MAIN}`;
const site = (name, address, ...lines) =>
  vhost(address, `ServerName ${name}.test`, `DocumentRoot ${name}`, ...lines);
const [A, B, C] = ["a", "b", "c"].map((name) => site(name, "*:80"));

async function compare(before, after, limits) {
  const root = makeRoot({ "before.conf": before, "after.conf": after });
  const read = async (file) => (await configure(undefined, { root, file })).config;
  return diff(await read("before.conf"), await read("after.conf"), limits);
}

const names = (servers) => servers.map(({ name }) => name);
const moves = ({ changes }) =>
  changes.map(({ from, to, example }) => `${exampleJson(example[0]).host}: ${from?.name} > ${to?.name}`);

test("moving vhosts about changes nothing, unless the order decides something", async () => {
  expect(isEmpty(await compare(MODERN + A + B + C, `${MODERN}\n${A}${C}${B}`))).toBe(true);
  expect(moves(await compare(MODERN + A + B, MODERN + B + A))).toEqual([
    "unknown.invalid:80: a.test > b.test",
  ]);
});

test("a name that only two overlapping wildcards share is found", async () => {
  const [www, shop] = [
    site("www", "*:80", "ServerAlias www.*"),
    site("shop", "*:80", "ServerAlias *.shop.test"),
  ];
  expect(moves(await compare(MODERN + A + www + shop, MODERN + A + shop + www))).toEqual([
    expect.stringMatching(/^www\.(\w+\.)?shop\.test:80: www.test > shop.test$/),
  ]);
});

test.each([
  ["root", B.replace("Root b", "Root elsewhere")],
  ["name", B.replace("b.test", "renamed.test")],
  ["address", B.replace("*:80", "*:80 *:81")],
  ["address and root", vhost("127.0.0.2", "ServerName b.test", "DocumentRoot elsewhere")],
])("a vhost with another %s is the same one, edited", async (_, next) => {
  expect(await compare(MODERN + A + B + C, MODERN + A + C + next)).toMatchObject({ added: [], removed: [] });
});

test("a vhost with another name and root is another vhost", async () => {
  const found = await compare(MODERN + A + B, MODERN + A + C);
  expect([names(found.removed), names(found.added)]).toEqual([["b.test"], ["c.test"]]);
  expect(moves(found)).toEqual(["b.test:80: b.test > a.test", "c.test:80: a.test > c.test"]);
});

test("the two vhosts of one name, on two ports, are not taken for each other", async () => {
  const listens = `${MODERN}Listen 80\nListen 81\n`;
  const found = await compare(
    listens + A + site("a", "*:81"),
    listens + site("a", "127.0.0.1:81") + site("a", "127.0.0.1:80"),
  );
  expect(found.added).toEqual([]);
  expect(found.changes.map(({ to }) => to.kind)).toEqual(["main", "main"]);
});

test("it lists changed roots, lost servers and sockets", async () => {
  const found = await compare(
    `${MODERN}Listen 80\nListen 81\n${A}${site("b", "*:81")}`,
    `${MODERN}Listen 127.0.0.1:80\nListen 82\n${A.replace("Root a", "Root new")}${site("b", "*:81")}`,
  );
  expect(found).toMatchObject({
    changes: [],
    roots: [[{ name: "a.test" }, { settings: { documentRoot: expect.stringMatching(/new$/) } }]],
    unreachable: [{ name: "b.test" }],
    closed: [{ address: "*", port: 80 }, { port: 81 }],
    opened: [{ port: 82 }],
  });
});

test("a request that is refused from now on is a change", async () => {
  expect(moves(await compare(MODERN + A, `${MODERN}UnmatchedHost reject\n${A}`))).toEqual([
    "unknown.invalid:80: a.test > undefined",
  ]);
});

const ip = (number) => `10.0.${number >> 8}.${number & 255}`;
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));

test("a search that stops at its limit says so, and still has each server's usual request", async () => {
  const sites = many(30, (n) => site(`s${n}`, ip(n))).join("");
  const shadow = (alias) => site("last", "10.1.0.0", `ServerAlias ${alias}`);
  const [before, after] = [
    MAIN + sites + shadow("x"),
    `${MODERN}${site("thief", "10.1.0.0", "ServerAlias *")}${sites}${shadow("x")}`,
  ];
  const cut = await compare(before, after, { changes: 20, requests: 1e6 });
  expect(cut.isComplete).toBe(false);
  expect(moves(cut)).toContain("last.test:80: last.test > thief.test");
  expect((await compare(before, after)).changes.length).toBeGreaterThan((30 * 29) / 2);
});

describe("ten times the vhosts take about ten times the requests", () => {
  const wild = (address) => (n) =>
    site(`s${n}`, address(n), `ServerAlias *.s${n}.test s${n}.*`, `ServerPath /${n}/`);
  const plain = (address) => (n) => site(`s${n}`, address(n), `ServerAlias *.s${n}.test`);
  const same = (all) => all;
  const oneMoved = (all) => [all.at(-1), ...all.slice(0, -1)];
  test.each([
    ["name-based, upgraded", MAIN, MODERN, wild(() => "127.0.0.1"), same],
    ["on *, upgraded", MAIN, MODERN, wild(() => "*:80"), same],
    ["reversed", MODERN, MODERN, plain(() => "*:80"), (all) => all.toReversed()],
    ["one moved", MODERN, MODERN, wild(() => "*:80"), oneMoved],
    ["IP-based, one moved", MAIN, MAIN, plain(ip), oneMoved],
    ["confined, upgraded", `${MAIN}CrossAddressHosts Off\n`, MODERN, plain(ip), same],
  ])("%s", async (_, before, after, make, edit) => {
    const asked = [];
    for (const all of [many(100, make), many(1000, make)]) {
      const spy = vi.spyOn(Changes.prototype, "consider");
      expect((await compare(before + all.join(""), after + edit(all).join(""))).isComplete).toBe(true);
      asked.push(spy.mock.calls.length);
      spy.mockRestore();
    }
    expect(asked[1] / asked[0]).toBeLessThan(11);
  });
});
