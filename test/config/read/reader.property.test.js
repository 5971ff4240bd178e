import fc from "fast-check";
import { expect, test } from "vitest";
import { DIRECTIVES } from "../../../src/config/directives/table.ts";
import { readHtaccess } from "../../../src/config/read/htaccess.ts";
import { check, mutated, oneOf } from "../../support/property.js";
import { load } from "../../support/root.js";

const WORDS =
  `On Off all None 80 0 -1 99999999999 * *:* ~ ( [ [::1] :: 127.0.0.1 10.1/8 a.test é.test *.é /a // "a ' "" \\ \${X} \${X:-1}
  \${ from set unset user env= env=! %h %{ %!{a}i json text/html A1 gone 404 http://a/ | # #1 , __proto__ constructor mod_dir.c GET`.split(
    /\s+/,
  );

// Whatever these read would be outside the test's own folder.
const names = [...DIRECTIVES.keys()].filter((name) => !/include|config|serverroot|^error$/.test(name));
const { lines } = fc.letrec((tie) => ({
  line: fc
    .tuple(oneOf(...names), fc.array(oneOf(...WORDS), { maxLength: 3 }), tie("inner"))
    .map(([name, words, inner]) => {
      if (!name.startsWith("<")) return [name, ...words].join(" ");
      return `${[name.slice(0, -1), ...words].join(" ")}>\n${inner}\n</${name.slice(1)}`;
    }),
  inner: fc.oneof({ maxDepth: 2 }, oneOf(""), tie("lines")),
  lines: fc.array(tie("line"), { maxLength: 3 }).map((all) => all.join("\n")),
}));

const files = fc.oneof(
  lines.map((text) => Buffer.from(text)),
  mutated(lines).map((text) => Buffer.from(text, "latin1")),
  fc
    .tuple(oneOf([], [0xff, 0xfe], [0xfe, 0xff]), fc.uint8Array({ maxLength: 200 }))
    .map(([mark, bytes]) => Buffer.from([...mark, ...bytes])),
);

function expectPositioned(problems, file) {
  for (const { at, message } of problems) {
    expect(at.file).toBe(file);
    expect(at.line).toBeGreaterThan(0);
    expect(message).not.toMatch(/undefined|\[object/);
  }
}

test("any bytes give a configuration or errors with positions, and never an exception", async () => {
  const { root, config: empty } = await load("");
  const property = fc.asyncProperty(files, async (bytes) => {
    const { config, problems, errors } = await load(bytes, { root });
    expect(config === undefined).toBe(errors.length > 0);
    expectPositioned(problems, `${root}/conf/httpd.conf`);
    expectPositioned(readHtaccess(bytes, "/www/.htaccess", 31, empty).problems, "/www/.htaccess");
  });
  return check(property, 3000);
});

test("no line in a block that the first build skips keeps a file from opening", async () => {
  const { root, config: empty } = await load("");
  const property = fc.asyncProperty(lines, async (inside) => {
    const block = (module) => Buffer.from(`<IfModule ${module}>\n${inside}\n</IfModule>`);
    fc.pre((await load(block("mod_none.c"), { root })).config !== undefined);
    const { errors, config } = await load(block("mod_rewrite.c"), { root });
    expect(errors).toEqual([]);
    expect([config.vhosts, config.listens]).toEqual([[], empty.listens]);
    const { problems } = readHtaccess(block("mod_rewrite.c"), "/www/.htaccess", 31, empty);
    expect(problems.filter(({ severity }) => severity === "error")).toEqual([]);
  });
  return check(property, 1000);
});
