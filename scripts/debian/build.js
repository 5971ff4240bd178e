// Builds vhostd_VERSION_all.deb, in the folder that is named or else the project's. It needs dpkg-deb, and not root.
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { run } from "../lib/demo.js";
import { PROJECT, scratchFolder, writeFiles } from "../lib/process.js";

const read = (path) => readFileSync(join(PROJECT, path), "utf8");
const own = (name) => read(`scripts/debian/files/${name}`);
const gzip = (text) => gzipSync(text, { level: 9 });

const { version } = JSON.parse(read("package.json"));
const { DEBFULLNAME = "The vhostd authors", DEBEMAIL = "vhostd@packages.invalid" } = process.env;
const maintainer = `${DEBFULLNAME} <${DEBEMAIL}>`;
const tree = scratchFolder();
const lib = join(tree, "usr/lib/vhostd");

/** dpkg keeps the administrator's edits to these through an upgrade, and the files through a removal. */
const CONFFILES = {
  "etc/vhostd/conf/httpd.conf": own("httpd.conf"),
  "etc/vhostd/sites/000-default.conf": own("default.conf"),
  "etc/logrotate.d/vhostd": own("logrotate"),
};

/** Copies the program, and installs its libraries without their tests, examples and other extras. */
function addProgram() {
  for (const name of ["dist", "conf", "htdocs", "package.json", "package-lock.json"])
    cpSync(join(PROJECT, name), join(lib, name), { recursive: true });
  run(["npm", "ci", "--omit=dev", "--ignore-scripts", "--no-bin-links", "--no-audit", "--silent"], {
    cwd: lib,
  });
  const isExtra = /\/(\.[^/]+|tests?|examples?|benchmarks?|docs)$|\.(sh|ts|map|html)$/;
  for (const name of readdirSync(join(lib, "node_modules"), { recursive: true }))
    if (isExtra.test(`/${name}`)) rmSync(join(lib, "node_modules", name), { recursive: true, force: true });
  for (const name of ["package-lock.json", "dist/vhostd.1", "dist/library", "dist/types"])
    rmSync(join(lib, name), { recursive: true });
  // The package depends on Debian's Node, and not on whichever comes first in PATH.
  writeFiles(lib, { "dist/cli/main.js": read("dist/cli/main.js").replace(/^#!.*/, "#!/usr/bin/node") });
  mkdirSync(join(tree, "usr/bin"));
  symlinkSync("../lib/vhostd/dist/cli/main.js", join(tree, "usr/bin/vhostd"));
}

function addDocuments() {
  const date = new Date().toUTCString().replace("GMT", "+0000");
  const changelog = `vhostd (${version}) unstable; urgency=medium\n\n  * See docs/upgrading.md for what changes.\n\n -- ${maintainer}  ${date}\n`;
  const libraries = "Each library in /usr/lib/vhostd/node_modules has its own licence beside it.";
  writeFiles(join(tree, "usr/share"), {
    "doc/vhostd/copyright": `${read("LICENSE")}\n${libraries}\n`,
    "doc/vhostd/changelog.gz": gzip(changelog),
    "man/man1/vhostd.1.gz": gzip(read("dist/vhostd.1")),
    "vhostd/index.html": own("index.html"),
    "vhostd/replace-apache2.conf": read("deploy/replace-apache2.conf"),
  });
  for (const name of ["README.md", "docs"])
    cpSync(join(PROJECT, name), join(tree, "usr/share/doc/vhostd", name), { recursive: true });
}

function addControlFiles() {
  const sums = run(["find", "usr", "-type", "f", "-exec", "md5sum", "{}", "+"], { cwd: tree });
  const control = read("scripts/debian/DEBIAN/control")
    .replace("@VERSION@", version)
    .replace("@MAINTAINER@", () => maintainer)
    .replace("@SIZE@", Number.parseInt(run(["du", "-sk", tree]), 10));
  cpSync(join(PROJECT, "scripts/debian/DEBIAN"), join(tree, "DEBIAN"), { recursive: true });
  const conffiles = Object.keys(CONFFILES).map((path) => `/${path}\n`);
  writeFiles(join(tree, "DEBIAN"), { control, conffiles: conffiles.join(""), md5sums: `${sums}\n` });
}

addProgram();
addDocuments();
writeFiles(tree, { ...CONFFILES, "usr/lib/systemd/system/vhostd.service": own("vhostd.service") });
addControlFiles();
run(["chmod", "-R", "a-x,u=rwX,go=rX", tree]);
for (const path of ["usr/bin/vhostd", "DEBIAN/postinst", "DEBIAN/prerm", "DEBIAN/postrm"])
  chmodSync(join(tree, path), 0o755);

const file = resolve(process.argv[2] ?? PROJECT, `vhostd_${version}_all.deb`);
run(["dpkg-deb", "--root-owner-group", "-Zgzip", "--build", tree, file]);
console.log(file);
