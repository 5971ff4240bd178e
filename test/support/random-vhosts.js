// Random configurations and requests, from a world small enough that things collide.
import fc from "fast-check";
import { maybe, oneOf } from "./property.js";
import { vhost } from "./root.js";

export const RECORDS = {
  "main.test": ["127.0.0.1"],
  "a.test": ["127.0.0.1"],
  "b.test": ["127.0.0.2"],
  "both.test": ["127.0.0.1", "127.0.0.3"],
  "six.test": ["::1"],
};
export const HOSTS = Object.entries(RECORDS)
  .flatMap(([name, addresses]) => addresses.map((address) => `${address} ${name}\n`))
  .join("");

export const ADDRESSES = ["127.0.0.1", "127.0.0.2", "127.0.0.3", "127.0.0.9", "::1"];
export const PORTS = [80, 8080];
export const PATHS = ["/", "/abc", "/abc/", "/abcdef", "/abc/def", "/abc/def/x", "/abcx", "/x"];
const OWN_NAMES = ["a.test", "b.test", "c.test", "www.a.test", "main.test"];
const ALIASES = [...OWN_NAMES, "*.a.test", "?.test", "??*.test", "*.test", "www.*", "*.a.*", "*w*", "*"];
const WRITTEN = [
  "127.0.0.1",
  "127.0.0.2",
  "127.0.0.3",
  "[::1]",
  "*",
  "_default_",
  ...Object.keys(RECORDS),
  "gone.test",
];
export const NAMES = [
  ...new Set([
    ...OWN_NAMES,
    ...WRITTEN,
    "x.a.test",
    "z.test",
    "long.test",
    ".test",
    "www.z",
    "z.a.z",
    "zwz",
    "z",
  ]),
];

export const vhostFields = {
  addresses: fc.array(
    fc.record({ host: fc.oneof(oneOf("127.0.0.1"), oneOf(...WRITTEN)), port: maybe(oneOf(...PORTS, "*")) }),
    { minLength: 1, maxLength: 3 },
  ),
  name: oneOf(...OWN_NAMES),
  port: fc.oneof(oneOf(undefined), maybe(oneOf(...PORTS))),
  aliases: fc.array(oneOf(...ALIASES), { maxLength: 2 }),
  path: maybe(oneOf("/", "/abc", "/abc/", "/abcdef", "/abc/def")),
};

const settings = {
  unmatched: oneOf("connection", "last-name-based", "reject"),
  crosses: fc.boolean(),
  name: oneOf("main.test", "main.test", "both.test", "gone.test"),
  port: oneOf(80, 80, 8080),
  aliases: fc.array(oneOf(...ALIASES), { maxLength: 1 }),
  listens: fc.subarray(["80", "8080", "127.0.0.1:80", "127.0.0.2:8080", "[::1]:80"], {
    minLength: 1,
    maxLength: 3,
  }),
};

const several = (each) => fc.array(each, { maxLength: 7, size: "max" });

/** These can be read under any rule set, since the 1.2 oracle needs every name and the main Port written. */
export const namedWorlds = (rules) =>
  fc.record({ ...settings, rules, vhosts: several(fc.record(vhostFields)) });

export const worlds = fc.oneof(
  { weight: 2, arbitrary: namedWorlds(oneOf("manual", "1.2.2")) },
  fc.record({
    ...settings,
    rules: oneOf("2.4"),
    port: maybe(oneOf(...PORTS)),
    vhosts: several(fc.record({ ...vhostFields, name: oneOf(undefined, ...OWN_NAMES) })),
  }),
);

function ownLines({ name, port, aliases, path }) {
  const lines = [
    name && `ServerName ${name}`,
    port && `Port ${port}`,
    aliases[0] && `ServerAlias ${aliases.join(" ")}`,
    path && `ServerPath ${path}`,
  ];
  return lines.filter(Boolean);
}

export function configurationOf(world) {
  const written = ({ host, port }) => (port ? `${host}:${port}` : host);
  return [
    `VhostRules ${world.rules}`,
    `UnmatchedHost ${world.unmatched}`,
    `CrossAddressHosts ${world.crosses ? "On" : "Off"}`,
    ...world.listens.map((listen) => `Listen ${listen}`),
    ...ownLines(world),
    ...world.vhosts.map((each) => vhost(each.addresses.map(written).join(" "), ...ownLines(each))),
  ].join("\n");
}

const spelling = fc.tuple(oneOf(...NAMES), oneOf(0, 0, 1, 2)).map(([name, way]) => {
  if (name.startsWith("[")) return name;
  return [name, name.toUpperCase(), `${name}.`][way];
});
const authority = fc.record({ name: spelling, port: maybe(oneOf(...PORTS)) });

export const requests = fc.record({
  local: fc.record({ address: oneOf(...ADDRESSES), port: oneOf(...PORTS) }),
  scheme: oneOf(undefined, undefined, undefined, "http", "http", "ftp"),
  uri: authority,
  host: maybe(authority),
  path: oneOf(...PATHS, "/ftp://x/"),
});
