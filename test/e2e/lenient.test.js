import { expect, test } from "vitest";
import { vhostd } from "../support/command.js";
import { makeRoot, vhost } from "../support/root.js";

const SITES = [
  "VhostRules 2.4\nListen 80\nListen 443\nServerName localhost\nDocumentRoot www\n",
  vhost("*:80", "ServerName plain.test"),
  vhost(
    "*:80",
    "ServerName app.test",
    "ProxyRemote * http://127.0.0.1:3000/",
    "<LuaQuickHandler>",
    "Nonsense",
    "</LuaQuickHandler>",
  ),
  vhost(
    "*:443",
    "ServerName away.test",
    "DocumentRoot /no/such/folder",
    "SSLEngine on",
    "SSLCertificateFile no.pem",
  ),
].join("");

function asking(text, files = {}) {
  const root = makeRoot({
    "conf/httpd.conf": text,
    "www/index.html": "",
    hosts: "127.0.0.1 localhost",
    ...files,
  });
  return (...args) => vhostd([...args, "-d", root, "--hosts", `${root}/hosts`]);
}

const doubts = ({ stdout }) =>
  JSON.parse(stdout)
    .passedOver.filter(({ couldChangeResult }) => couldChangeResult)
    .map(({ line }) => line);

test("-t passes over what cannot be honoured or is missing, and counts it", async () => {
  const ask = asking(SITES);
  expect((await ask("-t")).status).toBe(1);
  const { status, stdout } = await ask("-t", "--lenient", "--strict");
  expect([status, stdout]).toEqual([0, expect.stringContaining("4 lines passed over")]);
});

test("explain names the lines that could change its result, and no others", async () => {
  const ask = asking(SITES);
  const explain = (url, port, ...flags) =>
    ask("explain", url, "--via", `127.0.0.1:${port}`, "--lenient", ...flags);
  expect(doubts(await explain("http://plain.test/", 80, "--json"))).toEqual([]);
  expect(doubts(await explain("http://app.test/", 80, "--json"))).toEqual([11, 12]);
  expect(doubts(await explain("https://away.test/", 443, "--json"))).toEqual([18]);
  expect((await explain("http://app.test/", 80)).stdout).toMatch(
    /2 could change this result:\n.*:11: .*ProxyRemote/s,
  );
});

test("a line of a .htaccess is passed over too, and named for the requests that meet it", async () => {
  const text = "Listen 80\nServerName localhost\nDocumentRoot www";
  const ask = asking(text, { "www/app/.htaccess": "\nPassengerEnabled on" });
  const explain = (path) => ask("explain", `http://localhost${path}`, "--lenient", "--json");
  expect([doubts(await explain("/")), doubts(await explain("/app/x"))]).toEqual([[], [2]]);
  expect(JSON.parse((await explain("/app/x")).stdout).status).toBe(404);
});

test("-S doubts its list only for lines that could add a server or a name", async () => {
  expect((await asking(SITES)("-S", "--lenient")).stdout).toContain("None bears on this result");
  const more = `${SITES}Include /no/such/sites.conf\nUse Site a.test\n${vhost("*:${NO_SUCH_PORT}")}`;
  expect(doubts(await asking(more)("-S", "--lenient", "--json"))).toEqual([22, 23, 24]);
});

test("diff counts a line that both sides have once", async () => {
  const ask = asking(`${SITES}Use Site a.test`);
  expect(doubts(await ask("diff", "--to", "conf/httpd.conf", "--lenient", "--json"))).toEqual([22]);
  expect((await ask("diff", "--to", "conf/httpd.conf", "--lenient")).stdout).toContain(
    "5 lines were passed over",
  );
});

test("a form of a known directive that only Apache takes is passed over", async () => {
  const ask = asking("DocumentRoot www\n<Location /x>\nAuthType oauth20\nSSLCipherSuite HIGH\n</Location>");
  expect((await ask("-t", "--lenient")).stdout).toContain("2 lines passed over");
});

test("a line that is wrong in Apache too is still an error, and so is a missing main file", async () => {
  expect((await asking("Timeout soon")("-t", "--lenient")).status).toBe(1);
  expect((await asking("")("-t", "--lenient", "-f", "none.conf")).status).toBe(1);
});

test.each([[[]], [["-X"]], [["--daemon"]], [["-k", "graceful"]]])(
  "with %j it is wrong usage",
  async (args) => {
    expect((await asking(SITES)(...args, "--lenient")).status).toBe(2);
  },
);
