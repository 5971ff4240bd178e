import { chmodSync, existsSync } from "node:fs";
import { userInfo } from "node:os";
import { expect, test } from "vitest";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { SITE_CHECKS } from "../../src/inspect/checks/site/all.ts";
import { HEAD, scriptRoot, sh } from "../support/cgi.js";
import { vhostd } from "../support/command.js";
import { IS_ROOT, load } from "../support/root.js";

const GOOD = sh(HEAD);
const ALIAS = "ScriptAlias /cgi-bin/ @ROOT@/cgi-bin/";
const HANDLER = "AddHandler cgi-script .cgi";

async function findings(lines, name, text, mode = 0o755) {
  const root = scriptRoot({ [name]: text });
  chmodSync(`${root}/${name}`, mode);
  const loaded = await load(`Listen 80\nServerName main.test\n${lines}`, { root, rules: "2.4" });
  return diagnose(loaded, SITE_CHECKS).map(({ code, message }) => `${code}: ${message}`);
}

test.each([
  [ALIAS, "cgi-bin/a", GOOD, 0o644, /^cgi-cannot-start: .*may not be executed/],
  [ALIAS, "cgi-bin/a", GOOD.replaceAll("\n", "\r\n"), 0o755, /^cgi-cannot-start: .*ends in CR/],
  [
    `${HANDLER}\nOptions +ExecCGI`,
    "htdocs/d/a.cgi",
    "#!/no/perl\n",
    0o755,
    /^cgi-cannot-start: .*\/no\/perl/,
  ],
  [HANDLER, "htdocs/a.cgi", GOOD, 0o755, /^cgi-not-run: .*no ExecCGI/],
  ["", "htdocs/a.cgi", GOOD, 0o755, /^cgi-not-run: .*its text is sent/],
  [ALIAS, "elsewhere/a", GOOD, 0o755, /^cgi-missing: /],
  [`${ALIAS}\nSuexecUserGroup somebody staff`, "cgi-bin/a", GOOD, 0o755, /^runs-code: .*as somebody/],
])("%j with %s is reported (%#)", async (lines, name, text, mode, finding) => {
  expect(await findings(lines, name, text, mode)).toEqual([expect.stringMatching(finding)]);
});

test.runIf(IS_ROOT)("root is told of a script that only root may execute", async () => {
  expect(await findings(ALIAS, "cgi-bin/a", GOOD, 0o744)).toEqual([
    expect.stringMatching(/executed by nobody/),
  ]);
});

test.each([
  [ALIAS, "cgi-bin/a", GOOD, 0o755],
  [ALIAS, "cgi-bin/counter.dat", "7", 0o666],
  ["ScriptAlias /git/ @ROOT@/cgi-bin/a/", "cgi-bin/a", GOOD, 0o755],
  ["", "htdocs/install.sh", GOOD, 0o755],
])("%j with %s is not reported", async (...given) => {
  expect(await findings(...given)).toEqual([]);
});

test("explain shows the script, its user, its arguments and its variables, and starts nothing", async () => {
  const root = scriptRoot({
    "conf/httpd.conf": `Port 80\nServerName localhost\n${ALIAS}`,
    "cgi-bin/a": sh("echo >@ROOT@/out/ran"),
  });
  const explain = async (...flags) =>
    (await vhostd(["explain", "-d", root, "http://localhost/cgi-bin/a/more?two+words", ...flags])).stdout;
  const user = IS_ROOT ? "nobody" : userInfo().username;
  expect(await explain()).toMatch(
    new RegExp(
      `run by +ScriptAlias [^]*\nscript .*cgi-bin/a\n +user +${user}\n +arguments +two words\n[^]*PATH_INFO=/more`,
    ),
  );
  expect(JSON.parse(await explain("--json")).proxy.backends).toMatchObject([
    { script: `${root}/cgi-bin/a`, user, arguments: ["two", "words"], variables: { PATH_INFO: "/more" } },
  ]);
  expect(existsSync(`${root}/out/ran`)).toBe(false);
});
