import { MANY_FILES } from "./files.js";
import { RELEASE } from "./release.js";

const MANY_VHOSTS = 10_000;

const against = (...peers) => ["vhostd", ...peers].map((name) => ({ name, server: name }));
/** For small files nginx is quicker without the `sendfile on` that it ships with. */
const WITHOUT_SENDFILE = { name: "nginx, no sendfile", server: "nginx", sendfile: false };
const FALLBACK_TRANSPORT = { name: "net.Socket", server: "vhostd", transport: "socket" };

/** Its rounds are longer, since each begins with 64 handshakes. */
const HTTPS = { isTls: true, rules: "2.4", stretch: 3 };

/** Lua that makes wrk go round `count` requests, each built from its number `i`. */
const rotating = (count, path, host) => `
local requests, at = {}, 0
init = function() for i = 1, ${count} do requests[i] = wrk.format(nil, ${path}, { Host = ${host} }) end end
request = function() at = at % ${count} + 1; return requests[at] end`;

const manyVhosts = (rules) => ({
  title: `10,000 vhosts, ${rules} rules`,
  rules,
  floors: { "one vhost": 0.9 },
  entrants: [
    { name: "vhostd", server: "vhostd", vhosts: MANY_VHOSTS, host: `www.site${MANY_VHOSTS}.test` },
    { name: "one vhost", server: "vhostd" },
  ],
});

/**
 * The first entrant is compared with each of the others. `floors` are the ratios of rates that it must reach.
 * An entrant's own fields override the case's, and those override `DEFAULTS` in load.js.
 */
export const CASES = [
  {
    title: "1 KB file",
    entrants: [...against("nginx", RELEASE, "Apache", "Caddy"), WITHOUT_SENDFILE, FALLBACK_TRANSPORT],
    floors: { nginx: 1.1, [RELEASE]: 1.2 },
  },
  {
    title: "New connections",
    closes: true,
    entrants: against("nginx", RELEASE, "Apache"),
    floors: { nginx: 0.8 },
  },
  { title: "1 KB with a log", logs: true, entrants: against("nginx"), floors: { nginx: 0.7 } },
  {
    title: "1 KB under three <If>",
    rules: "2.4",
    entrants: [
      { name: "vhostd", server: "vhostd", hasIfs: true },
      { name: "no <If>", server: "vhostd" },
    ],
    floors: { "no <If>": 0.8 },
  },
  {
    title: "Single-page app",
    root: "app",
    path: "/users/7/profile",
    file: "/index.html",
    fallsBack: true,
    entrants: against("nginx", "Apache"),
    floors: { nginx: 1 },
  },
  {
    title: "30 KB with gzip",
    path: "/page.html",
    gzip: "on",
    entrants: [
      ...against("nginx"),
      { name: "gzip_static", server: "nginx", gzip: "static", root: "precompressed" },
    ],
    floors: { nginx: 2, gzip_static: 1 },
  },
  {
    title: "HTTPS, 1 KB",
    ...HTTPS,
    entrants: against("nginx"),
    floors: { nginx: 0.6 },
  },
  {
    title: "HTTPS handshakes",
    ...HTTPS,
    closes: true,
    entrants: against("nginx"),
    floors: { nginx: 0.8 },
  },
  {
    title: "Proxy, 1 KB",
    backend: "http",
    rules: "2.4",
    entrants: against("nginx", "Apache", "Caddy"),
    floors: { nginx: 0.55, Apache: 1, Caddy: 1 },
  },
  {
    title: "PHP, front controller",
    backend: "php",
    rules: "2.4",
    root: "php",
    path: "/users/7/profile",
    file: "/output.txt",
    fallsBack: true,
    entrants: against("nginx", "Apache"),
    floors: { nginx: 0.65, Apache: 1 },
  },
  {
    title: "20,000 files",
    path: "/many/1.txt",
    script: () => rotating(MANY_FILES, '"/many/" .. i .. ".txt"', "wrk.headers.Host"),
    entrants: against("nginx", RELEASE),
    floors: { nginx: 0.75 },
    mostMemory: 160,
  },
  {
    title: "100 KB file",
    path: "/100k.txt",
    isLarge: true,
    entrants: against("nginx"),
    floors: { nginx: 0.8 },
  },
  // Its rounds are longer, since what is in the sockets' buffers at the end was sent but does not count.
  { title: "10 MB file", path: "/10m.txt", isLarge: true, stretch: 3, entrants: against("nginx") },
  { title: "404", path: "/missing.txt", status: 404, entrants: against("nginx") },
  {
    title: "16 pipelined",
    // wrk's latencies mean nothing for these.
    isPipelined: true,
    script: () => "init = function() batch = wrk.format():rep(16) end\nrequest = function() return batch end",
    entrants: against(RELEASE),
  },
  ...["manual", "1.2.2", "2.4"].map(manyVhosts),
  {
    title: "10,000 vhosts, each in turn",
    script: ({ port, vhosts }) =>
      rotating(MANY_VHOSTS, "wrk.path", `"www" .. i .. ".site" .. (i % ${vhosts} + 1) .. ".test:${port}"`),
    entrants: [
      { name: "vhostd", server: "vhostd", vhosts: MANY_VHOSTS },
      { name: "one vhost", server: "vhostd" },
    ],
  },
  {
    title: "Workers 2",
    closes: true,
    isUnpinned: true,
    entrants: [
      { name: "vhostd", server: "vhostd", workers: 2 },
      { name: "-X", server: "vhostd" },
    ],
  },
];
