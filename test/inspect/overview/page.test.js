import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { HAS_CHROMIUM, launchChromium } from "../../support/browser.js";
import { certificateFiles, sslLines } from "../../support/certificates.js";
import { vhostd } from "../../support/command.js";
import { HOSTS, makeRoot, vhost } from "../../support/root.js";

const MAIN = "Listen 80\nServerName main.test\nDocumentRoot htdocs\n";
const SITES =
  MAIN +
  vhost("127.0.0.1:80", "ServerName a.test", "ServerAlias *.a.test", "DocumentRoot sites/first") +
  vhost("127.0.0.1:80", "ServerName b.test", "ServerAlias b.a.test", "DocumentRoot sites/second") +
  vhost("127.0.0.2:80", "ServerName two.test", "ServerPath /two");

function run(text, args, files = {}) {
  const folders = { "htdocs/f": "", "sites/first/f": "", "sites/second/f": "" };
  const cwd = makeRoot({ "conf/httpd.conf": text, hosts: HOSTS, ...folders, ...files });
  return vhostd(["--hosts", "hosts", ...args], { cwd }).then((result) => ({ ...result, cwd }));
}

test.each([
  [["-S", "--html", "--json"], "--html does not go with --json"],
  [["--html"], "--html goes only with -S"],
  [["-t", "--html"], "--html goes only with -S"],
  [["explain", "http://a.test/", "--html"], "--html goes only with -S"],
])("%j is wrong usage", async (args, message) => {
  expect(await run(SITES, args)).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test("a configuration with an error gives the error, and no page", async () => {
  expect(await run("Listen nowhere\n", ["-S", "--html"])).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("httpd.conf:1"),
  });
});

describe.skipIf(!HAS_CHROMIUM)("in Chromium", () => {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  }, 60_000);
  afterAll(() => browser.close());

  /** Opens a configuration's map from a file. The test fails if the page logs an error or asks for anything. */
  async function open(text, { args = [], files, ...options } = {}) {
    const { status, stdout, stderr, cwd } = await run(text, ["-S", "--html", ...args], files);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    const url = pathToFileURL(join(cwd, "map.html"));
    writeFileSync(url, stdout);
    const page = await browser.newPage({ offline: true, ...options });
    const events = [];
    page.on("console", (message) => events.push(message.text()));
    page.on("pageerror", (error) => events.push(error.message));
    page.on("request", (request) => events.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(events).toEqual([url.href]);
    });
    await page.goto(url.href);
    return page;
  }

  const texts = async (within, selector) =>
    (await within.locator(selector).allTextContents()).map((text) => text.replace(/\s+/g, " ").trim());
  const shown = (page) => texts(page, ".row:visible strong");
  const rowOf = (page, name) => page.locator(`.row:has(strong:text-is("${name}"))`).first();
  const overflow = (page) => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);

  async function boxes(page) {
    const groups = await page.locator(".group").all();
    return Promise.all(
      groups.map(async (group) => [...(await texts(group, "h2")), ...(await texts(group, "strong"))]),
    );
  }

  test.each([
    ["manual", ["a.test", "b.test", "main.test"], "main.test"],
    ["1.2.2", ["a.test", "b.test", "main.test"], "main.test"],
    ["2.4", ["a.test", "b.test"], "a.test"],
  ])("under %s it goes from addresses, through names, to roots", async (rules, names, fallback) => {
    const page = await open(SITES, { args: ["--rules", rules], javaScriptEnabled: false });
    expect(await boxes(page)).toEqual([
      ["127.0.0.1:80", ...names],
      ["127.0.0.2:80", "two.test"],
      ["any other address, port 80", "main.test"],
    ]);
    expect(await texts(page.locator(".group").first(), ".row:has(.fallback) strong")).toEqual([fallback]);
    expect(await texts(rowOf(page, "b.test"), ".names li, .root")).toEqual([
      "b.a.test goes to a.test",
      "sites/second",
    ]);
    expect(await texts(rowOf(page, "two.test"), ".names .path, .root")).toEqual([
      "no Host, /two",
      "htdocs from the main server",
    ]);
    expect((await page.textContent("#address-2 .address")).includes("such as a.test and b.test")).toBe(
      rules !== "2.4",
    );
  });

  test("unreachable and dropped vhosts stand apart, and each finding is on its server", async () => {
    const page = await open(
      `Listen 80\nServerName main.test\nErrorLog nowhere/errors\n${[
        vhost("127.0.0.1", "ServerName a.test", "TransferLog nowhere/a", "TransferLog a.log"),
        vhost("127.0.0.1", "ServerName a.test"),
        vhost("gone.test"),
      ].join("")}Timeout 5\n`,
      { files: { "htdocs/f": "" } },
    );
    expect((await boxes(page)).at(-1)).toEqual(["Unreachable", "a.test", "gone.test"]);
    expect(await texts(rowOf(page, "a.test"), ".finding b")).toEqual(["error: log-unwritable"]);
    expect(await texts(rowOf(page, "main.test"), ".finding b")).toEqual([
      "error: log-unwritable",
      "note: main-after-vhost",
    ]);
    expect(await texts(page, "#unreachable .finding b")).toEqual([
      "warning: name-shadowed",
      "warning: dns-in-address",
    ]);
    expect(await texts(page, ".totals li")).toEqual([
      "4 servers",
      "1 port",
      "2 errors",
      "2 warnings",
      "1 note",
      "2 unreachable",
    ]);
  });

  test("a finding about a line that is missing is on the server that lacks it", async () => {
    const page = await open(`${vhost("127.0.0.2", "ServerName two.test")}Listen 80\n`);
    expect(await texts(page, '.row:has(.kind:text("main server")) .finding b')).toContain(
      "warning: main-name",
    );
    expect(await texts(page, ".others")).toEqual([]);
  });

  test("under --lenient, a line that was passed over is on the vhost that holds or includes it", async () => {
    const page = await open(
      `${MAIN}${"ProxyRemote /m http://127.0.0.1:1/\n".repeat(2)}${[
        vhost("*:80", "ServerName a.test", "Include conf/app.conf"),
        vhost("*:80", "ServerName b.test"),
        vhost("*:80", "ServerName c.test", "Include conf/app.conf"),
      ].join("")}`,
      {
        args: ["--rules", "2.4", "--lenient"],
        files: { "conf/app.conf": "ProxyRemote * http://127.0.0.1:1/\n" },
      },
    );
    expect(await texts(page, '.row:has(.finding:has-text("app.conf:1")) strong')).toEqual([
      "a.test",
      "c.test",
    ]);
    expect(await texts(page, ".others dd:last-child")).toEqual(["conf/httpd.conf:4, conf/httpd.conf:5"]);
    expect(await texts(page, "aside")).toEqual([
      "--lenient passed over 4 lines, each shown as a note. None changes which server gets a request.",
    ]);
  });

  test("under --lenient, a line that could change the map is named above it", async () => {
    const page = await open(`${MAIN}Include conf/absent.conf\n`, { args: ["--rules", "2.4", "--lenient"] });
    expect((await texts(page, "aside")).join()).toMatch(/1 could change this map: conf\/httpd.conf:4: /);
  });

  test("HTTPS addresses are marked, each server has its certificate, and no key is in the page", async () => {
    const files = certificateFiles({ "tls/a": ["a.test"], "tls/b": ["b.test"] });
    const page = await open(
      `${MAIN}Listen 443\n${[
        vhost("*:80", "ServerName plain.test"),
        vhost("*:443", "ServerName a.test", sslLines("tls/a")),
        vhost("*:80 *:443", "ServerName b.test", sslLines("tls/b")),
      ].join("")}`,
      { args: ["--rules", "2.4"], files },
    );
    expect((await boxes(page)).slice(0, 2)).toEqual([
      ["any address, port 80", "plain.test"],
      ["any address, port 443", "a.test", "b.test"],
    ]);
    expect(await texts(page, ".address:has(.tls) h2")).toEqual(["any address, port 443"]);
    expect(await rowOf(page, "b.test").locator(".certificate").textContent()).toMatch(
      /^tls\/b.crt expires on /,
    );
    expect(await rowOf(page, "b.test").locator("code").first().textContent()).toContain("https://b.test");
    expect(await page.content()).not.toContain(files["tls/a.key"].split("\n")[1]);
  });

  test("a VirtualDocumentRoot is drawn in place of the DocumentRoot", async () => {
    const page = await open(
      `${MAIN}VirtualDocumentRoot sites/%1\n${[
        vhost("*:80", "ServerName a.test", "DocumentRoot sites/first"),
        vhost("*:80", "ServerName b.test", "VirtualDocumentRootIP sites/%0"),
        vhost("*:80", "ServerName c.test", "VirtualDocumentRoot none", "DocumentRoot sites/first"),
      ].join("")}`,
      { args: ["--rules", "2.4"] },
    );
    expect(await texts(page, "#address-1 .root")).toEqual([
      "sites/%1 a pattern, filled in from each request's name",
      "sites/%0 a pattern, filled in from each request's address",
      "sites/first",
    ]);
  });

  test("names, paths and findings stay text", async () => {
    const markup = "</style></script><b id=x>&amp;'<!--";
    const name = "\"><b id='y'>&lt;\x1b.conf";
    const page = await open(`${MAIN}Include conf/more/*\n`, {
      viewport: { width: 320, height: 600 },
      files: {
        [`conf/more/${name}`]: vhost(
          "127.0.0.1",
          `ServerName ${"long".repeat(15)}.test`,
          'ServerPath "/<i>\\"&"',
          `DocumentRoot "/${markup}\u202e"`,
        ),
      },
    });
    const row = page.locator(".row").first();
    expect(await texts(row, ".root")).toEqual([`/${markup}\\u202e`]);
    expect(await texts(row, ".position")).toEqual([`conf/more/${name.replace("\x1b", "\\x1b")}:1`]);
    expect(await texts(row, ".names li")).toEqual(['no Host, /<i>"&']);
    expect(await row.locator(".finding").textContent()).toContain(markup);
    expect(await page.locator("#x, #y, i").count()).toBe(0);
    await page.getByRole("searchbox").fill("<b id=x>");
    expect(await page.textContent("output")).toBe("1 of 2");
    for (const summary of await row.locator("summary").all()) await summary.click();
    expect(await overflow(page)).toBe(0);
  });

  test("the search finds addresses, names, wildcards, roots and findings", async () => {
    const page = await open(SITES, { args: ["--rules", "2.4"] });
    for (const [words, names] of [
      ["127.0.0.2", ["two.test"]],
      ["B.TEST", ["b.test"]],
      ["x.y.a.test", ["a.test"]],
      ["https://shop.a.test:8443/cart", ["a.test"]],
      ["sites/", ["a.test", "b.test"]],
      ["sites/ shadowed", ["b.test"]],
      ["(.*", []],
    ]) {
      await page.getByRole("searchbox").fill(words);
      expect(await shown(page), words).toEqual(names);
      expect(await page.getByText("Nothing matches").isVisible()).toBe(names.length === 0);
    }
  });

  test("it works by keyboard alone", async () => {
    const page = await open(SITES);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("/", ..."sites/", "Enter");
    expect(await shown(page)).toEqual(["a.test", "b.test"]);
    await press("Tab", "Space");
    expect(await shown(page)).toEqual(["b.test"]);
    await press("Tab", "Enter");
    expect(await texts(page, "dd code:visible")).toEqual(["curl -H 'Host: b.test:80' http://127.0.0.1:80/"]);
    await press("Tab", "Enter");
    expect(await texts(page, ".finding dt:visible")).toEqual(["Fix", "See", "Line"]);
    await press("Escape");
    expect(await page.textContent("output")).toBe("4 of 4");
  });

  test.each(["light", "dark"])("in %s, all text has a contrast of 4.5 or more", async (colorScheme) => {
    const page = await open(SITES + vhost("gone.test"), { colorScheme });
    const { paper, faint } = await page.evaluate(() => {
      const luminance = (colour) =>
        [0.2126, 0.7152, 0.0722].reduce(
          (sum, weight, index) => sum + weight * ((colour.match(/\d+/g)[index] / 255 + 0.055) / 1.055) ** 2.4,
          0,
        );
      const behind = (element) => {
        const { backgroundColor } = getComputedStyle(element);
        return backgroundColor.startsWith("rgba")
          ? behind(element.parentElement)
          : luminance(backgroundColor);
      };
      const isFaint = (element) => {
        const ratio = (luminance(getComputedStyle(element).color) + 0.05) / (behind(element) + 0.05);
        return Math.max(ratio, 1 / ratio) < 4.5;
      };
      const elements = [...document.querySelectorAll("body :not(input)")];
      return {
        paper: behind(document.body),
        faint: elements.filter(isFaint).map(({ outerHTML }) => outerHTML),
      };
    });
    expect(paper > 0.5).toBe(colorScheme === "light");
    expect(faint).toEqual([]);
  });

  test("a vhost with no files is drawn with its redirect or its back end", async () => {
    const page = await open(
      MAIN +
        [
          "Redirect permanent / https://new.test/",
          "RewriteEngine on\nRewriteRule ^ https://%{SERVER_NAME}%{REQUEST_URI} [R]",
          "RedirectMatch ^/$ /app/",
          "ProxyPass / http://127.0.0.1:3000/",
          "ProxyPass /api http://127.0.0.1:3000",
        ]
          .map((lines, index) => vhost("*:80", `ServerName s${index}.test`, lines))
          .join(""),
      { args: ["--rules", "2.4"] },
    );
    expect(await texts(page, "#address-1 .root")).toEqual([
      "https://new.test/… a redirect, 301",
      "https://s1.test/… a redirect, 302",
      "htdocs from the main server",
      "/ → http://127.0.0.1:3000/ a back end",
      "htdocs from the main server /api → http://127.0.0.1:3000",
    ]);
  });

  test.each([
    ["one address", () => "*:80"],
    ["an address each", (index) => `127.1.${index >> 8}.${index & 255}:80`],
  ])("500 sites on %s take two screens, hide no warning, and unfold with no script", async (_, address) => {
    const sites = Array.from({ length: 500 }, (_, index) =>
      vhost(address(index), `ServerName s${index}.test`, `DocumentRoot ${index === 400 ? "none" : "htdocs"}`),
    );
    const page = await open(MAIN + sites.join(""), { args: ["--rules", "2.4"], javaScriptEnabled: false });
    expect((await page.locator("html").boundingBox()).height).toBeLessThan(1440);
    expect([await rowOf(page, "s400.test").isVisible(), await rowOf(page, "s499.test").isVisible()]).toEqual([
      true,
      false,
    ]);
    await page.getByLabel(/Show \d+ more/).check();
    expect(await rowOf(page, "s499.test").isVisible()).toBe(true);
  });

  test("1,000 vhosts fit a phone, and can be searched and jumped among", async () => {
    const sites = Array.from({ length: 1000 }, (_, index) =>
      vhost(index < 900 ? "*:80" : "*:81", `ServerName site${index}.test`, `ServerAlias *.site${index}.test`),
    );
    const page = await open(`${MAIN}Listen 81\n${sites.join("")}`, {
      args: ["--rules", "2.4"],
      viewport: { width: 360, height: 740 },
    });
    expect(await page.textContent("output")).toBe("1,001 of 1,001");
    expect(await overflow(page)).toBe(0);
    await page.locator("[type=search]").fill("www.site777.test");
    expect(await shown(page)).toEqual(["site777.test"]);
    await page.keyboard.press("Escape");
    await page.locator("nav a", { hasText: "100 servers" }).click();
    const [form, address] = await Promise.all(
      ["form", "#address-2 .address"].map((each) => page.locator(each).boundingBox()),
    );
    expect(address.y).toBeGreaterThanOrEqual(form.y + form.height);
    expect(address.y).toBeLessThan(200);
  });
});
