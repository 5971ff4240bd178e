import { expect, test } from "vitest";
import { exampleUrls } from "../../src/cli/serve/example-urls.ts";
import { allServers } from "../../src/config/model/config.ts";
import { configure, vhost } from "../support/root.js";

test.each([
  ["VhostRules 2.4\nListen 8080\nServerName localhost", ["http://localhost:8080/"]],
  ["Listen 8080\nPort 80\nServerName localhost", ["http://localhost/"]],
  [
    `Listen 8080\nPort 9000\nServerName localhost\n${vhost("127.0.0.1", "ServerName a.localhost")}`,
    ["http://localhost:9000/", "http://a.localhost:9000/"],
  ],
  ["VhostRules 2.4\nListen 127.0.0.5:8080\nServerName nowhere.invalid", ["http://127.0.0.5:8080/"]],
  [
    `VhostRules 2.4\nListen 127.0.0.1:81\nServerName localhost\n${vhost("*:81", "ServerName a.localhost")}
     ${vhost("*:81", "ServerName b.invalid", "ServerAlias b.localhost")}${vhost("*:81", "ServerName c.invalid")}`,
    ["http://a.localhost:81/", "http://b.localhost:81/", "curl -H 'Host: c.invalid:81' http://127.0.0.1:81/"],
  ],
])("a start offers only what reaches each server (%#)", async (text, expected) => {
  const { config } = await configure(text, { hosts: "127.0.0.1 localhost" });
  expect((await exampleUrls(config, allServers(config))).map(({ url, command }) => url ?? command)).toEqual(
    expected,
  );
});
