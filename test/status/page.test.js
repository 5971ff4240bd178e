import { expect, onTestFinished, test } from "vitest";
import { closedPort } from "../support/backend.js";
import { HAS_CHROMIUM, launchChromium } from "../support/browser.js";
import { certificateFiles, sslLines } from "../support/certificates.js";
import { freePort, PREAMBLE, siteRoot } from "../support/command.js";
import { ready, reload } from "../support/daemon.js";

test.skipIf(!HAS_CHROMIUM)(
  "the page shows vhosts, back ends, certificates and a failed reload, at any width",
  async () => {
    const [dead, tlsPort] = [await closedPort(), await freePort()];
    const lines = `Listen ${tlsPort}
    <Location /s>\nSetHandler server-status\nRequire local\n</Location>
    ProxyPass /app http://127.0.0.1:${dead}
    ProxyPass /unused unix:/run/none.sock|http://localhost
    <VirtualHost 127.0.0.2:${tlsPort}>\nServerName ${"long".repeat(15)}.test\n${sslLines("a")}\n</VirtualHost>\n`;
    const server = await ready(siteRoot(lines, certificateFiles({ a: ["a.test"] }, { days: 5.5 })), ["-X"]);
    for (const path of ["/f.txt", "/f.txt", "/none", "/app"]) await server.get(path);
    await reload(server, `${PREAMBLE}Timeout <img/src=x>`);

    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const requests = [];
    page.on("request", (request) => requests.push(request.url()));
    await page.goto(`http://127.0.0.1:${server.port}/s`);
    const row = (name) =>
      page
        .locator("tr", { has: page.getByText(name, { exact: true }) })
        .locator("td")
        .allTextContents();
    expect((await row("localhost")).join()).toMatch(/^main,4,[\d.]+,2,0,1,1,[\d.]+ k?B,[\d.]+ m?s,≤ /);
    expect((await row(`127.0.0.1:${dead}`)).join()).toMatch(/^down,.*refused/);
    expect(await row("unix:/run/none.sock")).toEqual(["untried", "-", "0", "0"]);
    expect(await page.textContent("[aria-label=Certificates] .warning")).toMatch(/in 5 days$/);
    expect(await page.textContent("dd.bad")).toMatch(/^failed .* ago$/);
    expect(await page.textContent("pre")).toContain("<img/src=x>");
    for (const width of [320, 970, 1400]) {
      await page.setViewportSize({ width, height: 700 });
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    }
    expect(requests).toEqual([page.url()]);
  },
);
