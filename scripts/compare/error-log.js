// node scripts/compare/error-log.js [COUNT]
// Gives random ErrorLogFormat lines to Debian's Apache 2.4 and to vhostd, and prints where their logs differ.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { findProgram, freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";
import { Random } from "./random.js";

const ITEMS =
  "a {c}a A {own}e {none}e {X-Own}i {X-None}i {Referer}i l m {none}n P t {u}t {cu}t {%Y-%m}t v V E".split(
    " ",
  );
const TEXTS = [" ", " ", " ", "  ", "% ", "\\ ", "[", "]", "x", ",", "%%", "\\t"];
const REQUESTS = [
  ["/closed"],
  ["/old"],
  ["/login", "ann:wrong"],
  ["/login", "ann:test"],
  ["/login", "bob:test"],
];
const MODULES =
  "mpm_event access_compat auth_basic authn_core authn_file authz_core authz_host authz_user setenvif";

const formats = Array.from({ length: Number(process.argv[2] ?? 200) }, (_, seed) => {
  const random = new Random(seed);
  const piece = () =>
    random.chance(0.5)
      ? random.pick(...TEXTS)
      : `%${random.pick("", "", "", "-", "3", "4")}${random.pick(...ITEMS)}`;
  return `<${random.some(1, 8, piece).join("")} %M${random.some(0, 3, piece).join("")}`;
});

const root = scratchFolder();
const port = await freePort();
mkdirSync(join(root, "htdocs"));
writeFileSync(join(root, "users"), "ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=\n");

async function logsOf(name, first, command) {
  const lines = [
    first,
    ...MODULES.split(" ").map(
      (module) => `LoadModule ${module}_module /usr/lib/apache2/modules/mod_${module}.so`,
    ),
    ...(process.getuid() === 0 ? ["User nobody", "Group nogroup"] : []),
    `Listen 127.0.0.1:${port}\nServerName main.test\nErrorLog errors\nPidFile pid\nDefaultRuntimeDir .`,
    `DocumentRoot ${root}/htdocs\nSetEnvIf X-Own . own=set`,
    "<Location /closed>\nRequire all denied\n</Location>\n<Location /old>\nDeny from all\n</Location>",
    "<Location /login>\nAuthType Basic\nAuthName x\nAuthUserFile users\nRequire user boss\n</Location>",
    ...formats.map(
      (format, at) =>
        `<VirtualHost *>\nServerName s${at}.test\nErrorLog ${name}${at}\nErrorLogFormat "${format}"\n</VirtualHost>`,
    ),
  ];
  writeFileSync(join(root, name), `${lines.join("\n")}\n`);
  const server = await startServer([...command, "-d", root, "-f", name], port);
  for (const at of formats.keys()) {
    const [path, auth] = REQUESTS[at % REQUESTS.length];
    const headers = { host: `s${at}.test`, "x-own": "own", ...(at % 2 ? { referer: "http://r.test/" } : {}) };
    await new Promise((resolve) =>
      get({ host: "127.0.0.1", port, path, auth, headers, agent: false }, (response) =>
        response.resume().on("end", resolve),
      ),
    );
  }
  await server.stop();
  // Times, ports and process IDs differ.
  return formats.map((_, at) =>
    readFileSync(join(root, name + at), "latin1").replace(/(?<![A-Z\d])\d+/g, "0"),
  );
}

const theirs = await logsOf("apache", "", [findProgram("apache2"), "-DFOREGROUND"]);
const ours = await logsOf("vhostd", "VhostRules 2.4", [process.execPath, VHOSTD, "-X"]);
const different = [...formats.keys()].filter((at) => theirs[at] !== ours[at]);
for (const at of different)
  console.log(`${formats[at]}\n  Apache ${JSON.stringify(theirs[at])}\n  vhostd ${JSON.stringify(ours[at])}`);
console.log(`${different.length} of ${formats.length} formats differ.`);
process.exit(different.length > 0 ? 1 : 0);
