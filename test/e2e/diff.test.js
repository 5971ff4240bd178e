import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { certificateFiles, sslLines } from "../support/certificates.js";
import { RawClient } from "../support/client.js";
import { execute, freePort, PROJECT, start, vhostd } from "../support/command.js";
import { makeRoot, vhost } from "../support/root.js";

/** A server root for an example, in which each server's responses have a header that gives its line. */
function marked(name) {
  const lines = readFileSync(`${PROJECT}/conf/examples/${name}`, "utf8").split("\n");
  const mark = (line) => `Header always set Line ${line}`;
  const text = lines.map((line, at) => (line.startsWith("<VirtualHost") ? `${line}\n${mark(at + 1)}` : line));
  return makeRoot({ "conf/httpd.conf": [...text, mark(null)].join("\n") });
}

async function responder({ via, host, path }) {
  const [address, port] = via.split(":");
  const client = await RawClient.open(Number(port), address);
  await client.send(`GET ${path} HTTP/1.0\r\n${host ? `Host: ${host}\r\n` : ""}\r\n`);
  const { headers } = await client.answer();
  client.socket.destroy();
  return headers.line;
}

function everyRequest(ports) {
  const names = [
    "localhost",
    "alpha.test",
    "beta.test",
    "www.beta.test",
    "b.test",
    "other.test",
    "127.0.0.1",
    "127.0.0.2",
  ];
  const hosts = names.flatMap((name) => [name, `${name}:81`, ...ports.map((port) => `${name}:${port}`)]);
  const paths = ["/", "/site", "/site/x", "/sitex", "/site2", "/site2/x", "/site2x"];
  const requests = [...hosts.map((host) => ({ host, path: "/" })), ...paths.map((path) => ({ path }))];
  const places = [1, 2, 3, 4].flatMap((last) => ports.map((port) => `127.0.0.${last}:${port}`));
  return places.flatMap((via) => requests.map((request) => ({ via, ...request })));
}

test.each(readdirSync(`${PROJECT}/conf/examples`).filter((name) => name.endsWith(".conf")))(
  "diff --to-rules 2.4 on %s is what live servers do",
  async (name) => {
    const env = { PORT: await freePort(), SECOND_PORT: await freePort() };
    const source = ["-d", PROJECT, "-f", `conf/examples/${name}`, "--rules", "manual"];
    const { changes } = JSON.parse(
      (await vhostd(["diff", ...source, "--to-rules", "2.4", "--json"], { env })).stdout,
    );
    const ports = name === "port-based.conf" ? [env.PORT, env.SECOND_PORT] : [env.PORT];
    const requests = [...changes.map(({ example }) => example), ...everyRequest(ports)];

    const [before, after] = [[], []];
    for (const [rules, responders] of [
      ["manual", before],
      ["2.4", after],
    ]) {
      const server = await start(marked(name), ["-X", "--rules", rules], { env });
      for (const request of requests) responders.push(await responder(request));
      await server.stop();
    }
    const seen = requests.map((_, at) => [before[at], after[at]]);
    const reported = changes.map(({ from, to }) => [`${from.line}`, `${to.line}`]);
    expect(seen.slice(0, changes.length)).toEqual(reported);
    expect(new Set(seen.filter(([from, to]) => from !== to).map(String))).toEqual(
      new Set(reported.map(String)),
    );
  },
);

const site = (name, ...lines) =>
  vhost("*:${PORT}", `ServerName ${name}.test`, `DocumentRoot ${name}`, ...lines);
const HEAD = "VhostRules 2.4\nListen ${PORT}\nServerName localhost\n";
const env = { PORT: 8080 };

test("the text's curl command gets one site now and the other next, and --strict fails on it", async () => {
  const root = makeRoot({
    "conf/httpd.conf": HEAD + site("a") + site("b", "ServerAlias *.b.test"),
    "conf/next.conf": HEAD + site("a", "ServerAlias www.*") + site("b", "ServerAlias *.b.test"),
    "a/index.html": "a",
    "b/index.html": "b",
  });
  const live = { PORT: await freePort() };
  const { status, stdout } = await vhostd(["diff", "-d", root, "--to", "conf/next.conf"], { env: live });
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /now +b\.test .*ServerAlias\s+\*\.b\.test\n +next +a\.test .*ServerAlias\s+www\.\*\n/s,
  );
  const bodies = [];
  for (const file of ["conf/httpd.conf", "conf/next.conf"]) {
    const server = await start(root, ["-X", "-f", file], { env: live });
    bodies.push((await execute("sh", ["-c", `${/^curl .*/m.exec(stdout)} --noproxy '*'`])).stdout);
    await server.stop();
  }
  expect(bodies).toEqual(["b", "a"]);
  const strict = async (to) => (await vhostd(["diff", "-d", root, "--strict", "--to", to], { env })).status;
  expect([await strict("conf/next.conf"), await strict("conf/httpd.conf")]).toEqual([1, 0]);
});

test("a changed certificate is listed, and so is a port that begins to speak TLS", async () => {
  const secure = (stem) => HEAD + site("a", sslLines(stem));
  const root = makeRoot({
    ...certificateFiles({ old: ["a.test"], new: ["a.test"] }),
    "conf/httpd.conf": secure("old"),
    "new.conf": secure("new"),
    "plain.conf": HEAD + site("a"),
  });
  const compare = async (...args) => (await vhostd(["diff", "-d", root, ...args], { env })).stdout;
  expect(JSON.parse(await compare("--to", "new.conf", "--json"))).toMatchObject({
    changes: [],
    certificates: [
      { to: { name: "a.test" }, before: [{ file: `${root}/old.crt` }], after: [{ file: `${root}/new.crt` }] },
    ],
    protocols: [],
  });
  const text = await compare("-f", "plain.conf", "--to", "new.conf");
  expect(text).toMatch(/certificate +a\.test .*none →\s+\S*new\.crt/s);
  expect(text).toContain("127.0.0.1:8080: HTTP → HTTPS");
});

test("many changes of one kind are counted in the text, and all listed in the JSON", async () => {
  const sites = Array.from({ length: 200 }, (_, n) => site(`s${n}`)).join("");
  const root = makeRoot({ "conf/httpd.conf": HEAD + sites, "next.conf": HEAD + site("s0") });
  const args = ["diff", "-d", root, "--to", "next.conf"];
  const { stdout } = await vhostd(args, { env });
  expect(stdout).toContain("196 more for the same reasons");
  expect(stdout.split("\n").length).toBeLessThan(50);
  const { changes, removed } = JSON.parse((await vhostd([...args, "--json"], { env })).stdout);
  expect([changes.length, removed.length]).toEqual([199, 199]);
});

test.each([
  [[], 2, "--to FILE"],
  [["next.conf"], 2, "write --to next.conf"],
  [["--to-rules", "2.2"], 2, 'no rule set "2.2"'],
  [["--to", "missing.conf"], 1, "missing.conf"],
  [["--to", "broken.conf"], 1, "The next configuration cannot be used"],
])("diff %j fails clearly", async (args, status, message) => {
  const root = makeRoot({ "conf/httpd.conf": HEAD, "broken.conf": "Listen here" });
  expect(await vhostd(["diff", "-d", root, ...args], { env })).toMatchObject({
    status,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test("the manual's diff is the real one", async () => {
  const [, command, output] = /^\$ vhostd (diff .*)\n([^`]*)```/m.exec(
    readFileSync(`${PROJECT}/docs/command.md`, "utf8"),
  );
  expect((await vhostd(command.split(" "), { cwd: PROJECT, env: { PORT: "" } })).stdout).toBe(output);
});
