import { expect, test } from "vitest";
import { startObstacles } from "../../src/daemon/preflight.ts";
import { vhostd } from "../support/command.js";
import { configure, IS_ROOT, makeRoot } from "../support/root.js";

const asRoot = IS_ROOT ? "error" : "warning";

test.each([
  ["PidFile none/pid", ["error"]],
  ["PidFile conf", ["error"]],
  ["PidFile logs/pid", []],
  ["User no-such-user", [asRoot]],
  ["Group no-such-group", [asRoot]],
  ["User root\nGroup #12345", []],
  ["Listen 192.0.2.1:80", ["error"]],
  ["Listen 127.0.0.9:80", []],
])("%j stands in the way of a start: %j", async (line, severities) => {
  const found = await startObstacles((await configure(line)).config, false);
  expect(found.map(({ severity, at }) => [severity, at.line])).toEqual(severities.map((each) => [each, 1]));
});

test("-t fails when a log's folder is missing, unless it is lenient", async () => {
  const root = makeRoot({ "conf/httpd.conf": "ServerName 127.0.0.1\nErrorLog none/log", "htdocs/f": "" });
  expect(await vhostd(["-t", "-d", root])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("no folder"),
  });
  expect((await vhostd(["-t", "--lenient", "-d", root])).status).toBe(0);
});
