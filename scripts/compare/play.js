// Plays one scenario against Apache 2.4 and against vhostd, on the same files.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { findProgram, freePort, scratchFolder, startServer, VHOSTD } from "../lib/process.js";
import { FILES, LINKS } from "./site.js";

export const APACHE = findProgram("apache2");

const MODULES = [
  ..."mpm_event access_compat alias auth_basic authn_core authn_file authz_core authz_groupfile authz_host".split(
    " ",
  ),
  ..."authz_user autoindex deflate dir env expires filter headers mime rewrite setenvif vhost_alias".split(
    " ",
  ),
];

/** These differ by design. Of those in `PRESENT`, only whether they are there is compared. */
const IGNORED =
  /^(date|server|connection|keep-alive|content-length|transfer-encoding|accept-ranges|allow|tcn|alternates|variant-vary)$/;
const PRESENT = /^(etag|last-modified|expires)$/;

const scratch = scratchFolder();

function layOut({ text, files, modules = [], executables = [] }, root, fill) {
  chmodSync(root, 0o755);
  const frame = [
    ...[...MODULES, ...modules].map(
      (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`,
    ),
    ...(process.getuid() === 0 ? ["User nobody", "Group nogroup"] : []),
    ...[
      "Listen 127.0.0.1:@PORT@",
      "TypesConfig mime.types",
      "ErrorLog errors",
      "PidFile pid",
      "DefaultRuntimeDir .",
    ],
  ];
  for (const [name, content] of Object.entries({
    ...FILES,
    ...files,
    "httpd.conf": [...frame, text].join("\n"),
  })) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), `${fill(content)}\n`);
  }
  for (const name of executables) chmodSync(join(root, name), 0o755);
  for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, join(root, name));
}

function unchunked(bytes) {
  const end = bytes.indexOf("\r\n");
  const size = Number.parseInt(bytes.toString("latin1", 0, end), 16);
  return size > 0
    ? Buffer.concat([bytes.subarray(end + 2, end + 2 + size), unchunked(bytes.subarray(end + 4 + size))])
    : Buffer.alloc(0);
}

/** The names that a listing links to, in order, without its parent's. */
function listedIn(page) {
  const links = [...page.matchAll(/<a href="([^?/"][^"]*)"/g)].map(([, link]) => unescape(link));
  return links.filter((link) => link !== "../").join(" ");
}

/** The icon of each name in a listing, with the text that stands for it. */
function iconsIn(page) {
  const icons = page.matchAll(/<img src="([^"]*)" alt="\[?(\w*)[^>]*> ?<a href="[^?/."]/g);
  return Array.from(icons, ([, url, alt]) => url + alt).join(" ");
}

/** What can be compared of a response. The two servers' own pages differ, so a body counts only if it is a file's. */
function summary(bytes) {
  const end = bytes.indexOf("\r\n\r\n");
  const [statusLine, ...lines] = bytes.toString("latin1", 0, end).split("\r\n");
  const found = { status: statusLine.split(" ")[1] };
  for (const [, written, value] of lines.map((line) => /^([^:]+): ?(.*)$/s.exec(line))) {
    const name = written.toLowerCase();
    found[name] = name in found ? `${found[name]}, ${value}` : value;
  }
  const raw = bytes.subarray(end + 4);
  const whole = found["transfer-encoding"] ? unchunked(raw) : raw;
  const body = `${whole[0] === 0x1f ? gunzipSync(whole) : whole}`;
  const isFile = found.status === "200" && "last-modified" in found;
  found.body = body.startsWith("<") ? "a page" : body.startsWith("[echo") ? body : body.split("\n")[0];
  if (body.includes("<title>Index of"))
    Object.assign(found, { listed: listedIn(body), icons: iconsIn(body) });
  // The two servers are asked some seconds apart.
  if (found["set-cookie"]) found["set-cookie"] = found["set-cookie"].replace(/\d\d:\d\d:\d\d/g, "TIME");
  if (found["www-authenticate"])
    found["www-authenticate"] = found["www-authenticate"].replace(/nonce=".*?"/, "NONCE");
  for (const name of Object.keys(found)) {
    if (IGNORED.test(name) || (PRESENT.test(name) && !isFile && name !== "expires")) delete found[name];
    else if (PRESENT.test(name)) found[name] = "present";
  }
  if (!isFile && (found.body === "a page" || !body || !body.includes("\n"))) delete found["content-type"];
  // Apache describes the file in a response to OPTIONS, which holds none of it.
  if (!body && !isFile) for (const name of ["content-language", "content-encoding"]) delete found[name];
  return found;
}

async function ask(port, { method, target, headers, from, body = "" }) {
  const socket = connect({ port, host: "127.0.0.1", localAddress: from });
  socket.write(
    [`${method} ${target} HTTP/1.1`, ...headers, "Connection: close", "", body].join("\r\n"),
    "latin1",
  );
  return summary(await buffer(socket));
}

async function responses(command, port, requests) {
  const server = await startServer(command, port);
  const all = [];
  for (const request of requests) all.push(await ask(port, request));
  await server.stop();
  return all;
}

/** Each request with both responses. Undefined if Apache refuses the configuration. */
export async function play(scenario) {
  const port = await freePort();
  const root = mkdtempSync(join(scratch, "root-"));
  const backends = await scenario.startBackends?.(root);
  const values = { ROOT: root, PORT: port, ...backends?.ports };
  const fill = (text) => text.replace(/@([A-Z]+)@/g, (whole, name) => values[name] ?? whole);
  const requests = scenario.requests.map((request) => ({ ...request, headers: request.headers.map(fill) }));
  layOut(scenario, root, fill);
  const where = ["-d", root, "-f", "httpd.conf"];
  const text = readFileSync(join(root, "httpd.conf"), "utf8");
  const apacheWhere = scenario.asApache ? ["-d", root, "-f", "apache.conf"] : where;
  if (scenario.asApache) writeFileSync(join(root, "apache.conf"), scenario.asApache(text));
  try {
    if (spawnSync(APACHE, ["-t", ...apacheWhere]).status !== 0) return undefined;
    // Under -X, Apache cannot run the daemons of mod_wsgi.
    const mode = scenario.modules?.includes("wsgi") ? "-DNO_DETACH" : "-X";
    const apache = await responses([APACHE, mode, ...apacheWhere], port, requests);
    const vhostd = await responses(
      [process.execPath, VHOSTD, "-X", "--rules", "2.4", ...where],
      port,
      requests,
    );
    return scenario.requests.map((request, at) => ({ request, apache: apache[at], vhostd: vhostd[at] }));
  } finally {
    await backends?.stop();
    rmSync(root, { recursive: true });
  }
}

export function differences({ apache, vhostd }) {
  const names = apache.status === vhostd.status ? Object.keys({ ...apache, ...vhostd }) : ["status"];
  return names
    .filter((name) => apache[name] !== vhostd[name])
    .map((name) => `${name}: Apache ${JSON.stringify(apache[name])}, vhostd ${JSON.stringify(vhostd[name])}`);
}
