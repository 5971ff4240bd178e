import { expect, test } from "vitest";
import { configure, load, vhost } from "../../support/root.js";

const rulesOf = async (text, options) => (await configure(text, options)).config.vhostRules;

test("the rule set is the flag's, else the file's, else the manual's", async () => {
  expect(await rulesOf("")).toBe("manual");
  expect(await rulesOf("ServerName main.test\nVhostRules 2.4")).toBe("2.4");
  expect(await rulesOf("VhostRules 2.4", { rules: "1.2.2" })).toBe("1.2.2");
  expect(await rulesOf("VhostRules manual", { rules: "2.4" })).toBe("2.4");
});

test("only 2.4 has to stand above every section", async () => {
  expect(await rulesOf(`${vhost("*")}VhostRules 1.2.2`)).toBe("1.2.2");
  expect((await load(`${vhost("*")}VhostRules 2.4`)).errors).toEqual([
    expect.stringMatching(
      /:3: VhostRules 2.4 must stand above every section. Move it above the <VirtualHost>/,
    ),
  ]);
});

test("a later line cannot take 2.4 back", async () => {
  expect((await load("VhostRules 2.4\nVhostRules manual")).errors).toEqual([
    expect.stringContaining(":2: VhostRules is already 2.4"),
  ]);
});

test("under 2.4, and for a text, srm.conf is read only when named", async () => {
  const files = { "conf/srm.conf": "Timeout 7" };
  const timeout = async (text, options) =>
    (await configure(text, { files, ...options })).config.main.settings.timeout;
  expect(await timeout("Timeout 5")).toBe(7);
  expect(await timeout("VhostRules 2.4\nTimeout 5")).toBe(5);
  expect(await timeout("VhostRules 2.4\nResourceConfig conf/srm.conf")).toBe(7);
  expect(await timeout(undefined, { text: "Timeout 6" })).toBe(6);
});
