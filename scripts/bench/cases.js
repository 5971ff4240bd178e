import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const MANY_FILES = 20_000;
const MANY_VHOSTS = 10_000;

export function writeFiles(folder) {
  for (const name of ["www/many", "empty", "tmp"]) mkdirSync(join(folder, name), { recursive: true });
  const write = (name, size) => writeFileSync(join(folder, "www", name), randomBytes(size));
  write("1k.txt", 1024);
  write("100k.txt", 100 * 1024);
  write("10m.txt", 10 * 1024 * 1024);
  // 80 MiB in all, which is more than vhostd's cache holds.
  for (let number = 1; number <= MANY_FILES; number++) write(`many/${number}.txt`, 4096);
}

const entrants = (...names) => names.map((name) => ({ name, server: name }));
const PEERS = entrants("vhostd", "nginx", "Apache", "Caddy");
const WITH_CEILING = [...PEERS, ...entrants("bare loop")];

/** Lua that makes wrk go round `count` requests, each built from its number `i`. */
const rotating = (count, path, host) => `
local requests, at = {}, 0
init = function() for i = 1, ${count} do requests[i] = wrk.format(nil, ${path}, { Host = ${host} }) end end
request = function() at = at % ${count} + 1; return requests[at] end`;

/**
 * The first entrant is compared with each of the others. `floors` are the ratios that it must reach.
 * An entrant's own fields override the case's.
 */
export const CASES = [
  { title: "1 KB file", path: "/1k.txt", entrants: WITH_CEILING, floors: { nginx: 0.8, "bare loop": 0.85 } },
  { title: "100 KB file", path: "/100k.txt", entrants: WITH_CEILING, floors: { nginx: 0.8 } },
  { title: "New connections", path: "/1k.txt", closes: true, entrants: WITH_CEILING, floors: { nginx: 0.4 } },
  { title: "1 KB with a log", path: "/1k.txt", logs: true, entrants: PEERS, floors: { nginx: 0.7 } },
  { title: "10 MB file", path: "/10m.txt", entrants: PEERS },
  {
    title: "20,000 files",
    path: "/many/1.txt",
    entrants: PEERS,
    script: () => rotating(MANY_FILES, '"/many/" .. i .. ".txt"', "wrk.headers.Host"),
  },
  { title: "404", path: "/missing.txt", status: 404, entrants: PEERS },
  {
    title: "16 pipelined",
    // wrk's latencies mean nothing for these.
    isPipelined: true,
    path: "/1k.txt",
    entrants: PEERS,
    script: () => "init = function() batch = wrk.format():rep(16) end\nrequest = function() return batch end",
  },
  {
    title: "10,000 vhosts",
    path: "/1k.txt",
    floors: { "one vhost": 0.9 },
    entrants: [
      { name: "vhostd", server: "vhostd", vhosts: MANY_VHOSTS, host: `www.site${MANY_VHOSTS}.test` },
      { name: "one vhost", server: "vhostd" },
    ],
  },
  {
    title: "10,000 vhosts, each in turn",
    path: "/1k.txt",
    script: ({ port, vhosts = 1 }) =>
      rotating(MANY_VHOSTS, "wrk.path", `"www" .. i .. ".site" .. (i % ${vhosts} + 1) .. ".test:${port}"`),
    entrants: [
      { name: "vhostd", server: "vhostd", vhosts: MANY_VHOSTS },
      { name: "one vhost", server: "vhostd" },
    ],
  },
  {
    title: "Workers 2, new connections",
    path: "/1k.txt",
    closes: true,
    isUnpinned: true,
    entrants: [
      { name: "vhostd", server: "vhostd", workers: 2 },
      { name: "-X", server: "vhostd" },
    ],
  },
];
