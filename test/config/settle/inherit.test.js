import { expect, test } from "vitest";
import { configure, vhost } from "../../support/root.js";
import { serve } from "../../support/server.js";

test.each([
  ["ServerAdmin", "serverAdmin", "a@a.test", "b@b.test"],
  ["Timeout", "timeout", 7, 9],
  ["KeepAliveTimeout", "keepAliveTimeout", 7, 9],
  ["MaxKeepAliveRequests", "maxKeepAliveRequests", 7, 0],
  ["SendBufferSize", "sendBufferSize", 4096, 8192],
  ["LimitRequestBody", "limitRequestBody", 7, 0],
  ["DocumentRoot", "documentRoot", "/a", "/b"],
])("a vhost takes the main server's final %s unless it has its own", async (name, key, mains, own) => {
  const { config } = await configure(
    `${name} ${own}\n${vhost("127.0.0.2")}${vhost("127.0.0.3", `${name} ${own}`)}${name} ${mains}`,
  );
  expect(config.vhosts.map(({ settings }) => settings[key])).toEqual([mains, own]);
});

test("a vhost inherits no name, alias or path, and a later line replaces an earlier one", async () => {
  const main = "ServerName main.test\nServerAlias x.test\nServerPath /x\n";
  const { config } = await configure(
    main + vhost("127.0.0.2") + vhost("127.0.0.3", "ServerAlias a.test", "ServerAlias b.test"),
  );
  expect(config.vhosts).toMatchObject([
    { name: "two.test", serverAliases: [], serverPath: undefined },
    { serverAliases: ["b.test"] },
  ]);
});

test.each([
  ["Port 81\nPort 82", ["*:82"]],
  ["BindAddress two.test", ["127.0.0.2:80"]],
  ["Port 81\nListen 127.0.0.1:82\nListen 82\nListen 82\nListen [::1]:83", ["*:82", "::1:83"]],
  ["Listen 0.0.0.0:80\nListen [::]:80", ["*:80"]],
])("%j listens on %j", async (text, sockets) => {
  expect((await configure(text)).config.listens.map(({ address, port }) => `${address}:${port}`)).toEqual(
    sockets,
  );
});

test("a configuration in three files, as sites kept it in 1997, serves as it did", async () => {
  const files = {
    "conf/httpd.conf": `ServerType standalone\nServerRoot @ROOT@\nServerName main.test\nHostnameLookups on\nUser www\nGroup #-1
      StartServers 3\nMaxRequestsPerChild 50\nTransferLog logs/hits\n${vhost("127.0.0.1", "ServerName club.test", "DocumentRoot @ROOT@/www/club")}`,
    "conf/srm.conf": `DocumentRoot @ROOT@/www\nDirectoryIndex welcome.htm\nFancyIndexing on\nAddIcon (DOC,/i/doc.gif) .doc
      IndexIgnore *~ *#\nScriptAlias /bin/ @ROOT@/www/bin/\nErrorDocument 404 "Sorry, it's not here`,
    "conf/access.conf":
      "<Directory @ROOT@/www>\nOptions Indexes\n<Limit GET POST>\norder allow,deny\nallow from 127.0.0.1\n</Limit>\n</Directory>",
    "www/club/welcome.htm": "club",
    "www/bin/counter": "#!/bin/sh",
  };
  const server = await serve(undefined, { files });
  expect((await server.get("/", { host: "club.test" })).body).toBe("club");
  expect((await server.get("/gone", { host: "club.test" })).body).toBe("Sorry, it's not here");
  expect([await server.status("/bin/counter"), await server.status("/", { from: "127.0.0.9" })]).toEqual([
    403, 403,
  ]);
  expect(server.log("logs/hits")).toMatch(/^main\.test - - \[.*\] "GET \/ HTTP\/1\.1" 200 4\n/);

  const { problems } = await configure(undefined, { files });
  expect(problems).toMatchObject([
    {
      code: "no-effect",
      message: expect.stringMatching(/ServerType, StartServers, MaxRequestsPerChild$/),
    },
  ]);
});
