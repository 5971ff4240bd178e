import { expect, test } from "vitest";
import { configure } from "../../support/root.js";
import { serveSite } from "../../support/server.js";

const REFERER = { referer: "http://far.test/from/page" };

function withMap(map, lines = "", options = {}) {
  return serveSite(`AddHandler imap-file .map\n${lines}`, { "a/b/m.map": map }, options);
}

async function click(server, query, headers) {
  const { status, headers: got } = await server.get(`/a/b/m.map?${query}`, headers);
  return got.location?.replace("http://main.test", "") ?? status;
}

test.each([
  ["rect /in 30,30 10,10", ["10,10", "30,20"], ["9,10", "20,31"]],
  ['RECT /in "Room 5,5" 10, 10  30 ,30 # 1,1', ["20,20"], ["6,6"]],
  ["circle /in 20,20 20,30", ["30,20", "26,28"], ["28,28"]],
  ["poly /in 0,0 40,0 40,40 20,10 0,40", ["5,20", "35,20", "0,20", "9,0"], ["20,20", "41,1"]],
  ["rect /in 10,10", [], ["10,10"]],
])("%s has these clicks", async (line, inside, outside) => {
  const server = await withMap(line);
  for (const query of inside) expect(await click(server, query)).toBe("/in");
  for (const query of outside) expect(await click(server, query)).toBe(204);
});

test("a shape beats the nearest point, which beats the default", async () => {
  const server = await withMap("default /d\npoint /p 0,0\npoint /q 50,0\nrect /r 0,0 5,5");
  expect([await click(server, "1,1"), await click(server, "25,9"), await click(server, "26,9")]).toEqual([
    "/r",
    "/p",
    "/q",
  ]);
});

test.each([
  ["default x?a=1", "/a/b/x?a=1"],
  ["default ../x", "/a/x"],
  ["default ../../../x", "/x"],
  ["default map", "/a/b/m.map"],
  ["default referer", REFERER.referer],
  ["default error", 500],
  ["base referer\ndefault x", "http://far.test/from/x"],
  ["base http://far.test\ndefault x", "http://far.test/x"],
  ["\ufeffdefault\u00a0/é\r\n\x1a", "/%C3%A9"],
  [Buffer.from("#\rdefault /é\r", "latin1"), "/%E9"],
])("%j leads to %s", async (map, result) => {
  expect(await click(await withMap(map), "1,1", REFERER)).toBe(result);
});

test("the outcome for one Referer is not given to another", async () => {
  const server = await withMap("", "ImapDefault referer");
  expect([await click(server, "1,1", REFERER), await click(server, "1,1")]).toEqual([REFERER.referer, "/"]);
});

test("a line of one word is skipped by Apache 1.2, and an error in 2.4", async () => {
  expect(await click(await withMap("rect\ndefault /d"), "1,1")).toBe("/d");
  expect(await click(await withMap("rect\ndefault /d", "", { rules: "2.4" }), "1,1")).toBe(500);
});

test("a request with no click gets a menu, in which a Referer stays text", async () => {
  const map = '#<i>Rooms</i>\nrect x "A <b>" 0,0 1,1\nrect error 0,0 1,1\npoint referer 1,1\ndefault /d';
  const menu = async (lines, query = "") =>
    (await withMap(map, lines)).get(`/a/b/m.map${query}`, { referer: 'http://x/"><b>' });
  const { body } = await menu("", "?0,0");
  expect(body.match(/<p>.*/g)).toEqual([
    '<p><a href="http://main.test/a/b/x">A &lt;b&gt;</a></p>',
    '<p><a href="http://x/&quot;&gt;&lt;b&gt;">referer</a></p>',
    '<p>(Default) <a href="http://main.test/d">/d</a></p>',
  ]);
  expect(body).toContain("<h1>Menu for /a/b/m.map</h1>");
  expect(body).not.toContain("Rooms");
  expect((await menu("ImapMenu semiformatted")).body).toContain("<i>Rooms</i>\n<p>");
  expect((await menu("ImapMenu unformatted")).body).toContain("<i>Rooms</i>\n<a");
  expect((await menu("ImapMenu none")).headers.location).toBe("http://main.test/d");
});

test.each([
  "ImapMenu fancy",
  "ImapBase",
  "Script PUT",
  "Script PUT store",
  "AddIcon x",
  "FancyIndexing maybe",
])("%s, which 0.1.0 accepted, is only a warning", async (line) => {
  expect((await configure(line)).problems).toMatchObject([{ code: "skipped-line", severity: "warning" }]);
});
