import { ASSETS, MANY_FILES } from "./files.js";

const MANY_VHOSTS = 10_000;

const server = (name) => ({ name, server: name });
const VHOSTD = server("vhostd");
/** Small files go quicker without `sendfile`, and TLS cannot use it. */
const NGINX = server("nginx");
/** Where either may be quicker, both ways are timed. Of entrants with one name, the best counts. */
const BEST_NGINX = [NGINX, { ...NGINX, sendfile: true }];
const OTHERS = ["Apache", "Caddy"].map(server);

/** Rounds over TLS are longer, since each begins with its handshakes. */
const HTTPS = { isTls: true, rules: "2.4", stretch: 2 };

/** What is in the sockets' buffers at the end was sent but does not count, so short rounds mislead. */
const DOWNLOAD = { isLarge: true, stretch: 3, entrants: [VHOSTD, ...BEST_NGINX] };

const FRONT_CONTROLLER = {
  backend: "php",
  warmSeconds: 6,
  rules: "2.4",
  root: "php",
  path: "/users/7/profile",
  file: "/output.txt",
  fallsBack: true,
};

/** Returns Lua that has wrk ask for one of `count` requests, each built from its number `i`. `next` moves `at` on. */
const choosing = (count, path, host, next) => `
local requests, at = {}, 0
init = function() for i = 1, ${count} do requests[i] = wrk.format(nil, ${path}, { Host = ${host} }) end end
request = function() at = ${next}; return requests[at] end`;

/** This load asks for the many files at random. */
const MANY = {
  path: "/many/1.txt",
  // It takes this long to ask for nearly every file twice, and so fill the caches.
  warmSeconds: 6,
  script: () =>
    choosing(MANY_FILES, '"/many/" .. i .. ".txt"', "wrk.headers.Host", `math.random(${MANY_FILES})`),
};

const manyVhosts = (rules) => ({
  title: `10,000 vhosts in turn, ${rules} rules`,
  rules,
  script: ({ port, vhosts }) =>
    choosing(
      MANY_VHOSTS,
      "wrk.path",
      `"www" .. i .. ".site" .. (i % ${vhosts} + 1) .. ".test:${port}"`,
      `at % ${MANY_VHOSTS} + 1`,
    ),
  entrants: [
    { ...VHOSTD, vhosts: MANY_VHOSTS },
    { ...VHOSTD, name: "one vhost" },
  ],
  floors: { "one vhost": 0.9 },
});

/**
 * The first entrant is compared with each of the others. `floors` are the ratios of rates that it must reach.
 * `ceilings` name other figures to report, each with the ratio to nginx that it must not pass.
 * An entrant's own fields override the case's, and those override `DEFAULTS` in load.js.
 */
export const CASES = [
  {
    title: "A visit",
    ...HTTPS,
    ...FRONT_CONTROLLER,
    isHttp2: true,
    logs: true,
    root: "visit",
    assets: [...ASSETS.keys()],
    entrants: [VHOSTD, NGINX, ...OTHERS],
  },
  {
    title: "1 KB file",
    entrants: [VHOSTD, NGINX, ...OTHERS],
    floors: { nginx: 1.05 },
    ceilings: { cost: Number.POSITIVE_INFINITY },
  },
  { title: "1 KB with a log", logs: true, entrants: [VHOSTD, NGINX], floors: { nginx: 1 } },
  { title: "New connections", closes: true, entrants: [VHOSTD, ...BEST_NGINX], floors: { nginx: 0.9 } },
  {
    title: "20,000 files",
    ...MANY,
    entrants: [VHOSTD, NGINX, { ...NGINX, name: "nginx, all open", keepsAllOpen: true }],
    floors: { nginx: 0.9 },
    ceilings: { p99: 4, memory: Number.POSITIVE_INFINITY },
  },
  {
    title: "100 KB file",
    path: "/100k.txt",
    isLarge: true,
    entrants: [VHOSTD, ...BEST_NGINX],
    floors: { nginx: 0.8 },
  },
  { title: "10 MB file", path: "/10m.txt", ...DOWNLOAD, ceilings: { cost: 3.15 } },
  // Too large for its downloads to share a copy.
  { title: "50 MB file", path: "/50m.txt", ...DOWNLOAD, ceilings: { cost: Number.POSITIVE_INFINITY } },
  {
    title: "Single-page app",
    root: "app",
    path: "/users/7/profile",
    file: "/index.html",
    fallsBack: true,
    entrants: [VHOSTD, NGINX],
    floors: { nginx: 1 },
  },
  {
    title: "30 KB with gzip",
    path: "/page.html",
    gzip: "on",
    entrants: [VHOSTD, ...BEST_NGINX.map((nginx) => ({ ...nginx, gzip: "static", root: "precompressed" }))],
    floors: { nginx: 0.9 },
  },
  { title: "HTTPS, 1 KB", ...HTTPS, entrants: [VHOSTD, NGINX], floors: { nginx: 0.6 } },
  { title: "HTTPS handshakes", ...HTTPS, closes: true, entrants: [VHOSTD, NGINX], floors: { nginx: 0.8 } },
  {
    title: "HTTP/2, 1 KB",
    ...HTTPS,
    isHttp2: true,
    warmSeconds: 4,
    entrants: [VHOSTD, NGINX, server("Caddy")],
    floors: { nginx: 0.28, Caddy: 1 },
  },
  {
    title: "Proxy, 1 KB",
    backend: "http",
    warmSeconds: 4,
    rules: "2.4",
    entrants: [VHOSTD, NGINX, ...OTHERS],
    floors: { nginx: 0.55, Apache: 1, Caddy: 1 },
  },
  {
    title: "PHP, front controller",
    ...FRONT_CONTROLLER,
    entrants: [VHOSTD, NGINX, server("Apache")],
    floors: { nginx: 0.65, Apache: 1 },
  },
  {
    title: "`PhpFpm auto`",
    ...FRONT_CONTROLLER,
    entrants: [{ ...VHOSTD, hasOwnPool: true }, NGINX],
    floors: { nginx: 0.65 },
  },
  {
    title: "`PhpFpm auto`, kept connections",
    ...FRONT_CONTROLLER,
    entrants: [{ ...VHOSTD, hasOwnPool: true, keepsConnections: true }, NGINX],
    floors: { nginx: 0.65 },
  },
  {
    title: "CGI, with a full cache",
    rules: "2.4",
    path: "/cgi-bin/hello",
    file: "/hello.txt",
    hasCgi: true,
    warmSeconds: 4,
    entrants: [{ ...VHOSTD, fill: MANY }, server("Apache")],
    floors: { Apache: 0.5 },
  },
  {
    title: "A page with two includes",
    rules: "2.4",
    root: "includes",
    path: "/page.shtml",
    file: "/output.txt",
    hasIncludes: true,
    warmSeconds: 4,
    entrants: [VHOSTD, NGINX],
  },
  {
    title: "1 KB under three `<If>`",
    rules: "2.4",
    entrants: [
      { ...VHOSTD, hasIfs: true },
      { ...VHOSTD, name: "no `<If>`" },
    ],
    floors: { "no `<If>`": 0.8 },
  },
  ...["manual", "1.2.2", "2.4"].map(manyVhosts),
];
