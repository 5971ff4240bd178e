import { expect, test } from "vitest";
import { movedCommand, movedPath, movedPattern } from "../../src/config/model/moved-folders.ts";
import { basic } from "../support/client.js";
import { PREAMBLE, start, vhostd } from "../support/command.js";
import { load, makeRoot, section } from "../support/root.js";
import { serve } from "../support/server.js";

const OLD = "/gone/etc/httpd";
const MOVED = [
  { from: "/old", to: "/new.1" },
  { from: "/old/logs", to: "/logs" },
];

test("a path moves by whole names, and by the innermost folder", () => {
  const paths = ["/old", "//old/a/", "/older", "/old/logs/a", "old/a", "/x/old"];
  expect(paths.map((path) => movedPath(path, MOVED))).toEqual([
    "/new.1",
    "/new.1/a/",
    "/older",
    "/logs/a",
    "old/a",
    "/x/old",
  ]);
  expect(movedCommand("/old/rotate /old/logs/a 5 x/old", MOVED)).toBe("/new.1/rotate /logs/a 5 x/old");
  expect(movedPattern("^(/old/a.*|\\/old\\/b)/old$", MOVED)).toBe("^(/new\\.1/a.*|/new\\.1/b)/old$");
});

test.each([
  [section(`Directory ${OLD}/pages/in`, "deny from all"), "", 403],
  [section(`Directory ${OLD}/*/in`, "deny from all"), "", 403],
  [section(`Directory ~ "^${OLD}/pages/i[n]"`, "deny from all"), "", 403],
  [section(`Files ${OLD}/pages/in/f`, "deny from all"), "", 403],
  ["", `AuthType Basic\nAuthName x\nAuthUserFile ${OLD}/users\nrequire valid-user`, 200],
])("a guard moves with its files: %s%s", async (lines, htaccess, status) => {
  const root = makeRoot({ "pages/in/f": "", "pages/in/.htaccess": htaccess, users: "ann:abNANd1rDfiNc" });
  const text = `ServerRoot ${OLD}\nServerName main.test\nDocumentRoot ${OLD}/pages\n${lines}`;
  const server = await serve(text, { root, movedFolders: [{ from: OLD, to: root }] });
  expect(await server.status("/in/f", basic("ann", "secret"))).toBe(status);
});

test.each([
  ["/gone", 1],
  ["/gone/*/httpd/pages", 1],
  ["/", 0],
  ["/gone/other", 0],
])("<Directory %s> gives %i errors", async (folder, count) => {
  const { errors } = await load(section(`Directory ${folder}`, "deny from all"), {
    movedFolders: [{ from: OLD, to: "/srv" }],
  });
  expect(errors).toHaveLength(count);
});

test("the error for an old ServerRoot names the flag that runs the tree", async () => {
  const root = makeRoot({
    "conf/httpd.conf": `${PREAMBLE}ServerRoot ${OLD}\nErrorLog ${OLD}/logs/errors`,
    "conf/srm.conf": `DocumentRoot ${OLD}/pages`,
    "pages/f.txt": "back",
  });
  const { stderr } = await vhostd(["-t", "-d", root], { env: { PORT: "8080" } });
  const flags = /add (--moved \S+)/.exec(stderr)[1].split(" ");
  const server = await start(root, ["-X", ...flags]);
  expect((await server.get("/f.txt")).body).toBe("back");
  expect((await vhostd(["-t", "--moved", "relative"])).status).toBe(2);
});
