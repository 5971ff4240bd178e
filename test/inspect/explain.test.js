import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readArguments } from "../../src/cli/arguments.ts";
import { locate, readQuestion } from "../../src/cli/explain/question.ts";
import { explain } from "../../src/inspect/explain/explain.ts";
import { AUTHORITY_FILES } from "../support/client-certificates.js";
import { scenarios } from "../support/corpus.js";
import { configure, vhost } from "../support/root.js";
import { configuration, secureVhost, twoSites } from "../support/tls.js";

async function ask({ config, resolver }, ...args) {
  const { operand, flags } = readArguments(["explain", ...args]);
  return explain(config, resolver, await locate(readQuestion(operand, flags), config, resolver));
}

/** The arguments that stand for a recorded request, unless it is HTTP/1.1 with no Host. */
function argumentsFor(send, via) {
  const [, target, version] = /^GET (\S+) (\S+)/.exec(send);
  const host = /^Host: ?(.*)$/im.exec(send)?.[1];
  if (host === undefined && version === "HTTP/1.1") return undefined;
  const url = target.startsWith("/") ? [`http://anywhere.test${target}`] : [target, "--absolute"];
  return [...url, "--via", via, ...(host === undefined ? ["--no-host"] : ["--host", host])];
}

describe.each(["vhosts-manual", "vhosts-1.2.2", "vhosts-2.4"])(
  "explain predicts the status and the file in %s",
  (corpus) => {
    test.each(scenarios(corpus))("$name", async ({ files, hosts, connections }) => {
      const loaded = await configure(undefined, { files, hosts });
      for (const { to, exchanges } of connections) {
        for (const { send, expect: wanted } of exchanges) {
          const args = argumentsFor(send, to);
          if (!args) continue;
          const { status, path, location } = await ask(loaded, ...args);
          const predicted = { status, body: path && readFileSync(path, "utf8"), location };
          expect(predicted, args.join(" ")).toEqual({
            status: wanted.status,
            body: wanted.body,
            location: wanted.headers?.location,
          });
        }
      }
    });
  },
);

const a = (address, ...lines) => vhost(address, "ServerName a.test", ...lines);

test.each([
  [a("127.0.0.1"), ["--host", "a.test:9000"], "not scanned", '"Port 9000"'],
  [vhost("_default_") + a("127.0.0.1"), [], "out of reach", "to the end of the file"],
  [vhost("*") + a("127.0.0.1"), [], "out of reach", "Move this vhost above"],
  [vhost("127.0.0.1", "ServerAlias *.test") + a("127.0.0.1"), [], "also matched", "stands earlier"],
  [vhost("*") + a("127.0.0.2:81"), [], "out of reach", "Connect to 127.0.0.2:81"],
  [a("127.0.0.2:81"), [], "no match", "Connect to 127.0.0.2:81"],
  [
    a("*:80").replace("a.test", "b.test") + a("*:80"),
    ["--host", "b.test:81"],
    "not scanned",
    '"VhostRules 2.4"',
    "b.test",
  ],
  [`VhostRules 2.4\n${a("*:80")}${vhost("127.0.0.1")}`, [], "out of reach", "Add 127.0.0.1:* to this vhost"],
  [`VhostRules 2.4\n${a("*:81")}${vhost("*:80")}`, [], "out of reach", "Connect to *:81, or add *:80"],
  [`VhostRules 2.4\n${vhost("*", "ServerAlias *.test")}${a("*")}`, [], "also matched", "stands earlier"],
  [`CrossAddressHosts Off\n${a("127.0.0.2")}`, [], "out of reach", "CrossAddressHosts On"],
  [
    vhost("127.0.0.1", "ServerPath /a") + a("127.0.0.1", "ServerPath /abc"),
    ["--no-host"],
    "also matched",
    "stands earlier",
  ],
])(
  "a vhost that has the name but lost is told what to change (%#)",
  async (vhosts, args, verdict, advice, name = "a.test") => {
    const loaded = await configure(`ServerName main.test\n${vhosts}`);
    const { verdicts } = await ask(loaded, "http://a.test/abc", "--via", "127.0.0.1:80", ...args);
    expect(verdicts.filter((verdict) => verdict.advice)).toMatchObject([
      { vhost: { name }, verdict, advice: expect.stringContaining(advice) },
    ]);
  },
);

test("it sends the method and the headers that it is given", async () => {
  const loaded = await configure("ServerName main.test", { files: { "htdocs/f": "text" } });
  expect((await ask(loaded, "http://main.test/f", "--method", "DELETE")).status).toBe(405);
  expect(
    (await ask(loaded, "http://main.test/f", "-H", "Accept: */*", "--header", "Range: bytes=1-2")).status,
  ).toBe(206);
  expect((await ask(loaded, "http://main.test/f", "-H", "Content-Length: 2000000")).status).toBe(413);
  for (const wrong of [
    ["--method", "GET /"],
    ["--header", "a: b\r\nc: d"],
    ["--header", "Range"],
    ["--header", "Host: a"],
  ])
    await expect(ask(loaded, "http://main.test/f", ...wrong)).rejects.toThrow(/--(method|header|host)/);
});

test("it arrives where the URL resolves, says if nothing listens there, and applies the access rules", async () => {
  const loaded = await configure(`ServerName main.test\n${a("127.0.0.2", "deny from 10.1")}`, {
    files: { "htdocs/index.html": "" },
  });
  expect(await ask(loaded, "http://two.test/")).toMatchObject({
    connection: { name: "a.test" },
    path: `${loaded.root}/htdocs/index.html`,
  });
  expect((await ask(loaded, "http://two.test:81/")).steps[0].outcome).toContain(
    "nothing listens on 127.0.0.2:81",
  );
  expect(await ask(loaded, "http://two.test/", "--from", "10.1.2.3")).toMatchObject({
    status: 403,
    path: undefined,
  });
  expect(await ask(loaded, "http://two.test/", "--host", "a b")).toMatchObject({
    status: 400,
    reason: "The Host header is malformed",
  });
});

test.each([
  ["require", 200, "for a client that has one"],
  ["optional", 403, "for a client that sends none"],
])("under SSLVerifyClient %s, it says which client it assumes", async (level, status, assumption) => {
  const lines = `SSLVerifyClient ${level}\nSSLCACertificateFile root.pem\n<Location />\nSSLVerifyClient require\n</Location>`;
  const loaded = await configure(configuration(secureVhost("a", lines)), {
    files: { ...twoSites(), ...AUTHORITY_FILES },
  });
  const explained = await ask(loaded, "https://a.test/f.txt", "--via", "127.0.0.1:443");
  expect(explained.status).toBe(status);
  expect(explained.steps).toContainEqual({
    step: "client certificate",
    outcome: expect.stringContaining(assumption),
  });
});
