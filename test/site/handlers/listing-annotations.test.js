import { expect, test } from "vitest";
import { serveSite } from "../../support/server.js";

const FILES = {
  "d/a.txt": "",
  "d/b.txt.gz": "",
  "d/c.html": "<TITLE>About\n us &amp; you</TITLE>",
  "d/core": "",
  "d/sub/f": "",
};
const ICONS = `AddEncoding x-gzip gz
AddIcon /bomb.gif core
AddAlt <!> core
AddIconByEncoding (CMP,/gz.gif) x-gzip
AddIconByType (TXT,/text.gif) text/*
AddIcon /back.gif ..
AddIcon /folder.gif ^^DIRECTORY^^`;

async function listing(lines, query = "", files = {}, options = {}) {
  return (await (await serveSite(lines, { ...FILES, ...files }, options)).get(`/d/${query}`)).body;
}

const icons = (page) =>
  Array.from(page.matchAll(/<img src="(.*?)" alt="(.*?)">/g), ([, url, alt]) => url + alt);
const described = (page) =>
  Array.from(
    page.matchAll(/>([^<>]+)<\/a><\/td>(?:<td>[^<]*<\/td>){2}<td>(.+)<\/td>/g),
    ([, name, text]) => `${name} ${text}`,
  );

test("each entry gets the first icon that matches it", async () => {
  expect(icons(await listing(`FancyIndexing on\n${ICONS}`))).toEqual([
    "/back.gif[DIR]",
    "/text.gif[TXT]",
    "/gz.gif[CMP]",
    "/text.gif[TXT]",
    "/bomb.gif[&lt;!&gt;]",
    "/folder.gif[DIR]",
  ]);
});

test("a folder's own lines come first, and DefaultIcon last", async () => {
  const files = { "d/.htaccess": "AddIcon /own.gif *.t?t" };
  const page = await listing(
    "IndexOptions FancyIndexing\nAddIcon /main.gif .txt .html\nDefaultIcon /any.gif",
    "",
    files,
  );
  expect(icons(page).slice(1, 4)).toEqual(["/own.gif", "/any.gif", "/main.gif"]);
});

test("a listing keeps its plain look unless it is fancy and has icons or descriptions", async () => {
  const table = async (...given) => /<td>.*core/s.exec((await listing(...given)).replace(/\d/g, ""))[0];
  const plain = await table("");
  expect(await table("FancyIndexing on")).toBe(plain);
  expect(await table(`${ICONS}\nAddDescription x .txt`)).toBe(plain);
  expect(await table(`FancyIndexing on\n${ICONS}`, "?F=0")).toBe(plain);
  expect(
    await table(
      `IndexOptions FancyIndexing SuppressIcon SuppressDescription\n${ICONS}\nAddDescription x .txt`,
    ),
  ).toBe(plain);
});

test("descriptions match as each Apache's do, and sort", async () => {
  const lines = 'IndexOptions FancyIndexing ScanHTMLTitles\nAddDescription "Some <b>text</b>" .txt';
  const [text, title] = ["a.txt Some <b>text</b>", "c.html About us &amp; you"];
  expect(described(await listing(lines))).toEqual([text, title]);
  expect(described(await listing(lines, "?C=D"))).toEqual([title, text]);
  expect(described(await listing(`Options Indexes\n${lines}`, "", {}, { rules: "2.4" }))).toHaveLength(3);
});

test("a header with includes is parsed, even if it includes the listing", async () => {
  const lines = "Options Indexes Includes\nAddHandler server-parsed .html\nHeaderName HEAD";
  const files = {
    "d/HEAD.html": '<!--#set var="a" value="Hello" --><!--#echo var="a" --><!--#include virtual="/d/" -->',
  };
  const page = await listing(lines, "", files);
  expect(page.match(/Hello/g)).toHaveLength(1);
  expect(page).not.toContain("<!--#");
});

test("a text with no icon is shown in the icon's place", async () => {
  const lines = "AddEncoding x-gzip gz\nAddAltByType HTM text/html\nAddAltByEncoding GZ x-gzip";
  const page = await listing(`IndexOptions FancyIndexing IconsAreLinks\n${lines}`);
  expect(page).toContain('">[GZ] b.txt.gz</a>');
  expect(page).toContain('">[HTM] c.html</a>');
});
