import { expect, test } from "vitest";
import { configure, load, vhost } from "../../support/root.js";
import { serve } from "../../support/server.js";

async function holds(opening, { above = "", ...options } = {}) {
  const text = `${above}\n<${opening}>\nTimeout 7\n</${opening.split(" ")[0]}>`;
  return (await configure(text, { rules: "2.4", ...options })).config.main.settings.timeout === 7;
}

test.each([
  ["IfDefine A", {}, false],
  ["IfDefine !A", {}, true],
  ["IfDefine A", { above: "Define A" }, true],
  ["IfDefine a", { above: "Define A" }, false],
  ["IfDefine A", { defines: ["A"] }, true],
  ["IfDefine A", { defines: ["A"], above: "UnDefine A" }, false],
  ["IfDefine A", { env: { A: "1" } }, false],
  ["IfVersion >= 2.4", {}, true],
  ["IfVersion >= 2.4", { rules: "manual" }, false],
  ["IfVersion > 2.4.9", {}, true],
  ["IfVersion < 2.3", {}, false],
  ["IfVersion !< 2.3", {}, true],
  ["IfVersion = 2.4", {}, false],
  ["IfVersion 1.2.2", { rules: "1.2.2" }, true],
  ["IfVersion ~ ^2\\.4", {}, true],
  ["IfVersion /^2\\.2/", {}, false],
  ["IfVersion != /^2\\.2/", {}, true],
  ["IfFile conf", {}, true],
  ["IfFile conf/none", {}, false],
  ['IfFile !"conf/httpd.conf"', {}, false],
  ["IfDirective timeout", {}, true],
  ["IfDirective ProxyRemote", {}, false],
  ["IfSection Directory", {}, true],
])("<%s> with %j is %s", async (opening, options, expected) => {
  expect(await holds(opening, options)).toBe(expected);
});

test("a variable is the latest Define, or else the environment's", async () => {
  const site = vhost("*:80", "ServerName ${N}.test");
  const text = `${site}Define N b\n${site}Define N \${N}c\n${site}UnDefine N\n${site}`;
  const { config } = await configure(text, { env: { N: "a" }, rules: "2.4" });
  expect(config.vhosts.map(({ name }) => name)).toEqual(["a.test", "b.test", "bc.test", "a.test"]);
});

test("a defined value is several words unless it is quoted, and so under 2.4 is the environment's", async () => {
  const errors = async (text, rules) => (await load(text, { env: { E: "a b" }, rules })).errors.length;
  expect(await errors('Define V "a b"\nServerAdmin "${V}"')).toBe(0);
  expect(await errors('Define V "a b"\nDocumentRoot ${V}')).toBe(1);
  expect(await errors("DocumentRoot ${E}", "2.4")).toBe(1);
  expect(await errors("DocumentRoot ${E}", "manual")).toBe(0);
});

test("ServerRoot may use a Define above it", async () => {
  const { config, root } = await configure('Define SRVROOT "@ROOT@/conf"\nServerRoot "${SRVROOT}"');
  expect(config.serverRoot).toBe(`${root}/conf`);
});

test("under 2.4, Debian's variables have its values, and one note says so", async () => {
  const text = "User ${APACHE_RUN_USER}\nGroup ${APACHE_RUN_GROUP}\nPidFile ${APACHE_PID_FILE}";
  const { config, problems } = await configure(text, { rules: "2.4", env: { APACHE_RUN_GROUP: "web" } });
  expect([config.user.name, config.group.name, config.pidFile]).toEqual([
    "www-data",
    "web",
    "/var/run/apache2/apache2.pid",
  ]);
  expect(problems).toMatchObject([{ code: "debian-defaults", severity: "note", at: { line: 1 } }]);
  expect(problems[0].message).not.toContain("APACHE_RUN_GROUP");
});

test("a .htaccess sees the definitions and modules, and not the environment", async () => {
  const htaccess =
    "<IfDefine A>\n<IfModule !mod_dir.c>\nHeader set X ${A}-${SECRET}\n</IfModule>\n</IfDefine>";
  const server = await serve("DocumentRoot www\nDefine A 1\nLoadModule headers_module x", {
    files: { "www/.htaccess": htaccess, "www/f": "" },
    env: { SECRET: "s" },
  });
  expect((await server.get("/f")).headers.x).toBe("1-${SECRET}");
});

test("under 2.4 a backslash continues a comment", async () => {
  const text = "# Timeout \\\n  5\nNonsense";
  expect((await load(text, { rules: "2.4" })).errors).toEqual([expect.stringContaining(':3: "Nonsense"')]);
  expect((await load(text)).errors).toHaveLength(2);
});

test("under 2.4, a quote or a true section that is left open is a warning, as Apache reads them", async () => {
  const { config, problems } = await configure('<IfModule mod_dir.c>\nServerAdmin "a b ', { rules: "2.4" });
  expect(config.main.settings.serverAdmin).toBe("a b");
  expect(problems.map(({ code }) => code)).toEqual(["unclosed", "unclosed"]);
  for (const text of ["<IfModule mod_dav.c>\nTimeout 5", "<Files x>\nTimeout 5", '<Files "x>\n</Files>'])
    expect((await load(text, { rules: "2.4" })).errors[0]).toContain("never closed");
});
