import { expect, test } from "vitest";
import { configure, vhost } from "../../support/root.js";
import { serve } from "../../support/server.js";

const PLAIN = `# Café's sites
ServerName main.test
DocumentRoot htdocs/main
<VirtualHost 127.0.0.1>
  ServerName café.test
  ServerAlias a.test b.test
  DocumentRoot htdocs/café
  <Location /private>
    order deny,allow
    deny from all
  </Location>
</VirtualHost>
`;

const utf16 = Buffer.from(`\ufeff${PLAIN}`, "utf16le");

const FORMS = {
  "UTF-8": PLAIN,
  "UTF-8 with a byte-order mark": `\ufeff${PLAIN}`,
  "UTF-16, little-endian": utf16,
  "UTF-16, big-endian": Buffer.from(utf16).swap16(),
  "Latin-1": Buffer.from(PLAIN, "latin1"),
  "a Latin-1 line among UTF-8": Buffer.concat([Buffer.from("# é\n", "latin1"), Buffer.from(PLAIN)]),
  CRLF: PLAIN.replaceAll("\n", "\r\n"),
  CR: PLAIN.replaceAll("\n", "\r"),
  "no final newline": PLAIN.trimEnd(),
  "no-break spaces": PLAIN.replaceAll(" ", "\u00a0"),
  tabs: PLAIN.replaceAll(" ", "\t"),
  "upper case": PLAIN.replace(/^\s*\S+|deny,allow|from all/gm, (word) => word.toUpperCase()),
  "quoted arguments": PLAIN.replace(/htdocs\/\S+|\/private|127\.0\.0\.1/g, '"$&"'),
  "slashes after folders": PLAIN.replace(/htdocs\/\S+/g, "$&/"),
  continuations: PLAIN.replace(/(a\.test|<VirtualHost) /g, "$1 \\\r\n   "),
  "comments after directives": PLAIN.replaceAll("\n", " # it's C:\\\n"),
  commas: PLAIN.replace("a.test b.test", "a.test, b.test"),
  "trailing dots": PLAIN.replaceAll(".test", ".test."),
  variables: PLAIN.replace("htdocs/main", "${BASE}/${UNSET:-main}").replace(
    "a.test b.test",
    "${UNSET:-a.test b.test}",
  ),
};

test.each(Object.keys(FORMS))("a configuration saved with %s serves the same sites", async (form) => {
  const files = { "htdocs/main/f.txt": "main", "htdocs/café/f.txt": "café" };
  const server = await serve(FORMS[form], { files, env: { BASE: "htdocs" } });
  const bodies = [];
  for (const host of ["main.test", "xn--caf-dma.test", "a.test", "b.test"])
    bodies.push((await server.get("/f.txt", { host })).body);
  expect(bodies).toEqual(["main", "café", "café", "café"]);
  expect(await server.status("/private", { host: "a.test" })).toBe(403);
});

test("Include reads a wildcard in sorted order, and skips hidden names", async () => {
  const site = (name) => vhost("127.0.0.1", `ServerName ${name}.test`);
  const files = {
    "s/2/b.conf": site("b"),
    "s/1/a.conf": site("a"),
    "s/1/.#a.conf": "junk",
    "s/1/a.bak": "junk",
    "s/file": "",
  };
  const { config, root } = await configure("Include s/*/*.conf\nInclude s/*.none", { files });
  expect(config.vhosts.map(({ name, at }) => [name, at.file])).toEqual([
    ["a.test", `${root}/s/1/a.conf`],
    ["b.test", `${root}/s/2/b.conf`],
  ]);
});

test("a first argument may begin with #, and a variable's value stays one word", async () => {
  const { config } = await configure("User #33 # www-data\nGroup #-1\nServerAdmin ${WHO}", {
    env: { WHO: 'a "b" # c' },
  });
  expect([config.user.name, config.group, config.main.settings.serverAdmin]).toEqual([
    "#33",
    undefined,
    'a "b" # c',
  ]);
});

test("ServerRoot holds for the relative paths above it too", async () => {
  const { config, root } = await configure("DocumentRoot www\nServerRoot other", {
    files: { "other/x": "" },
  });
  expect(config.main.settings.documentRoot).toBe(`${root}/other/www`);
});
