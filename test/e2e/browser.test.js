import { expect, onTestFinished, test } from "vitest";
import { HAS_CHROMIUM, launchChromium } from "../support/browser.js";
import { PROJECT, start } from "../support/command.js";

test.skipIf(!HAS_CHROMIUM)("Chromium goes round the demo with no console error", async () => {
  const server = await start(PROJECT);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 320, height: 640 } });
  const errors = [];
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  const follow = async (link, url) => {
    await page.getByRole("link", { name: link }).click();
    await page.waitForURL(url);
    return page.textContent("h1");
  };

  for (const name of ["localhost", "beta.localhost", "alpha.localhost"]) {
    await page.goto(`http://${name}:${server.port}/`);
    expect(await page.textContent("h1")).toBe(name);
    expect(await page.textContent("pre")).toContain(`vhostd explain http://${name}:${server.port}/`);
    expect(await page.$eval("pre", (pre) => pre.scrollWidth - pre.clientWidth)).toBe(0);
  }
  expect(await follow("beta.localhost", `http://beta.localhost:${server.port}/`)).toBe("beta.localhost");
  expect(await follow("main server", `http://localhost:${server.port}/`)).toBe("localhost");

  await page.reload();
  await expect.poll(() => server.stdout).toContain('"GET / HTTP/1.1" 304');

  expect(await follow("a folder", `http://localhost:${server.port}/files/`)).toBe("Index of /files/");
  expect(await follow("notes/", "**/files/notes/")).toBe("Index of /files/notes/");
  await expect.poll(() => server.stdout).toContain('"GET /files HTTP/1.1" 301');
  expect(errors).toEqual([]);
});
