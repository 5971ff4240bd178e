import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { echoServer } from "../../scripts/lib/echo.js";
import { codeBlocks, transcript } from "../../scripts/lib/markdown.js";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { listening } from "../support/backend.js";
import { PROJECT, vhostd } from "../support/command.js";
import { load, makeRoot } from "../support/root.js";
import { serve } from "../support/server.js";

const page = readFileSync(`${PROJECT}/docs/proxy.md`, "utf8");
const blocks = codeBlocks(page, "apache");
const [recipe] = blocks;
const balancing = blocks.find((block) => block.includes("BalancerMember"));
const files = { "public/static/site.css": "on disk" };

test("the recipe proxies all but the static files, and gives no warning", async () => {
  const { port } = await listening(echoServer("app"));
  const server = await serve(recipe.replaceAll("3000", port), { files });
  const get = (path) => server.get(path, { to: "127.0.0.1:8080", host: "app.localhost:8080" });
  expect((await get("/users?page=2")).body).toMatch(
    /^\[echo app\] GET \/users\?page=2\nhost: app.localhost:8080\n/,
  );
  expect((await get("/static/site.css")).body).toBe("on disk");
  expect(diagnose(await load(recipe, { files })).filter(({ severity }) => severity !== "note")).toEqual([]);
});

test("the trace is what explain prints", async () => {
  const [{ command, output }] = transcript(page);
  const args = command.replaceAll("'", "").split(" ").slice(1);
  const cwd = makeRoot({ ...files, "app.conf": recipe });
  const [text, json] = await Promise.all([vhostd(args, { cwd }), vhostd([...args, "--json"], { cwd })]);
  expect(text.stdout).toContain(output.replace("…\n", ""));
  expect(JSON.parse(json.stdout)).toMatchObject({
    status: null,
    proxy: { directive: "ProxyPass", line: 9, backends: [{ address: "127.0.0.1:3000", tls: null }] },
  });
});

test("-S and its map show the recipe's back end", async () => {
  const cwd = makeRoot({ ...files, "app.conf": recipe });
  const list = async (...flags) => (await vhostd(["-S", "-f", "app.conf", ...flags], { cwd })).stdout;
  const [text, map, json] = await Promise.all([list(), list("--html"), list("--json")]);
  for (const shown of [text, map]) expect(shown).toContain("/ → http://127.0.0.1:3000/");
  expect(JSON.parse(json).servers[1].backends).toMatchObject([
    { from: "/static/", to: null },
    { directive: "ProxyPass", line: 9, to: "http://127.0.0.1:3000/" },
  ]);
});

test("the balancer shares by load factor, keeps sessions, and turns to its standby last", async () => {
  const apps = await Promise.all(["a", "b", "spare"].map((name) => listening(echoServer(name))));
  const text = balancing.replace(/300(\d)/g, (_, number) => apps[number - 1].port);
  const { get } = await serve(`VhostRules 2.4\nServerName main.test\n${text}`);
  const ask = async (headers) => {
    const { body, headers: sent } = await get("/", headers);
    return [/^\[echo (\w+)\] GET \/\n/.exec(body)[1], sent["set-cookie"]];
  };
  const first = ["a", "ROUTE=.a; Path=/"];
  expect([await ask(), await ask(), await ask()]).toEqual([first, ["b", "ROUTE=.b; Path=/"], first]);
  expect(await ask({ cookie: "x=1; ROUTE=.b" })).toEqual(["b", undefined]);
  const moved = await get("/", { "x-reply-field": `Location: ${apps[1].url}next` });
  expect(moved.headers.location).toBe("http://main.test/next");
  apps[1].stop();
  expect(await ask({ cookie: "ROUTE=.b" })).toEqual(first);
  apps[0].stop();
  expect(await ask()).toEqual(["spare", undefined]);
});
