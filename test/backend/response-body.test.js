import { randomBytes } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { httpBackend } from "../support/backend.js";
import { requestText } from "../support/client.js";
import { Http2Client } from "../support/http2.js";
import { HTTPS, secureVhost, serveTls } from "../support/tls.js";

const BODY = randomBytes(6 * 1024 * 1024);

const overHttp1 = (to, opening) => async (server, headers) => {
  const client = await server.connect(to, undefined, opening);
  await client.send(requestText("/", { host: "a.test", ...headers }));
  await delay(100);
  return client.answer();
};

const CLIENTS = {
  "HTTP/1.1": overHttp1("127.0.0.1:80"),
  TLS: overHttp1(HTTPS, { tls: "a.test" }),
  "HTTP/2": async (server, headers) =>
    (await Http2Client.overTls(await server.connect(HTTPS), "a.test")).request("/", headers),
};

describe.each(Object.entries(CLIENTS))("over %s, a body whose chunks share one buffer", (_, ask) => {
  test.each(["identity", "gzip"])("arrives unchanged as %s", async (coding) => {
    const { url } = await httpBackend((_, response) => response.end(BODY));
    const lines = `Protocols h2\nSetOutputFilter DEFLATE\nDeflateCompressionLevel 1\nProxyPass / ${url}\n`;
    const { bytes } = await ask(await serveTls(lines + secureVhost("a")), { "accept-encoding": coding });
    expect((coding === "gzip" ? gunzipSync(bytes) : bytes).equals(BODY)).toBe(true);
  });
});
