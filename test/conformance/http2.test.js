// The recordings of HTTP/1.1, asked again over HTTP/2.
import { describe, test } from "vitest";
import { scenarios } from "../support/corpus.js";
import { withBackends } from "../support/echo.js";
import { Http2Client } from "../support/http2.js";
import { HAS_PHP_FPM, sharedPhpFpm } from "../support/php-fpm.js";
import { expectRecorded } from "../support/recorded.js";
import { makeRoot, writeFiles } from "../support/root.js";
import { serve } from "../support/server.js";

function unchunked(text) {
  const [line, size] = /^(\w+)\r\n/.exec(text);
  const end = line.length + Number.parseInt(size, 16);
  return end === line.length ? "" : text.slice(line.length, end) + unchunked(text.slice(end + 2));
}

/** The arguments of `Http2Client.request`. What was meant for one hop has no place in HTTP/2. */
function translate(text) {
  const [head, body] = text.split(/\r\n\r\n(.*)/s);
  const [start, ...lines] = head.split("\r\n");
  const [method, path] = start.split(" ");
  const fields = lines
    .map((line) => line.split(/: ?(.*)/, 2))
    .map(([name, value]) => [name.toLowerCase(), value]);
  const { connection, "keep-alive": _, "transfer-encoding": coding, ...headers } = Object.fromEntries(fields);
  delete headers[connection];
  const content = coding ? unchunked(body) : body;
  return [path, { method, ...headers }, coding || content ? Buffer.from(content, "latin1") : undefined];
}

const phpFpm = sharedPhpFpm();

describe.each(["tls", "proxy", "php", "mod-php"])("%s", (corpus) => {
  test.skipIf(corpus.endsWith("php") && !HAS_PHP_FPM).each(scenarios(corpus))("$name", async (scenario) => {
    const root = makeRoot();
    const { files, hosts, connections } = await withBackends(scenario, root, phpFpm);
    writeFiles(root, { ...files, "conf/httpd.conf": `${files["conf/httpd.conf"]}\nProtocols h2 http/1.1\n` });
    const server = await serve(undefined, { root, hosts });
    for (const { to, from, tls, exchanges } of connections) {
      const client = await (tls === undefined
        ? Http2Client.inPlain(server, to, from)
        : Http2Client.overTls(await server.connect(to, from), tls));
      for (const { send, expect: wanted } of exchanges) {
        const answer = await client.request(...translate(send));
        expectRecorded(answer, client.certificate, wanted, `${to} ${JSON.stringify(send.slice(0, 120))}`);
      }
      client.session.destroy();
    }
  });
});
