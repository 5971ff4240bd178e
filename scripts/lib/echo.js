import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

const UNTOLD = /^(connection|content-length|transfer-encoding|expect|x-reply)/;

/** A back end that tells what it was asked. The request's `X-Reply-Status`, `-Framing` and `-Field…` shape its response. */
export function echoServer(label) {
  return createServer(async (request, response) => {
    const { method, url, rawHeaders, headers } = request;
    const fields = rawHeaders.flatMap((name, at) =>
      at % 2 ? [] : [[name.toLowerCase(), rawHeaders[at + 1]]],
    );
    const told = fields.filter(([name]) => !UNTOLD.test(name)).map(([name, value]) => `${name}: ${value}\n`);
    const head = Buffer.from(`[echo ${label}] ${method} ${url}\n${told.sort().join("")}`, "latin1");
    const body = Buffer.concat([head, await buffer(request).catch(() => Buffer.alloc(0))]);
    const asked = fields
      .filter(([name]) => name.startsWith("x-reply-field"))
      .flatMap(([, line]) => line.split(/: ?(.*)/, 2));
    const framing = { length: ["Content-Length", body.length], chunked: [], close: ["Connection", "close"] };
    const kind = headers["x-reply-framing"] ?? "length";
    response.useChunkedEncodingByDefault = kind !== "close";
    const type = asked.includes("Content-Type") ? [] : ["Content-Type", "text/plain"];
    response.writeHead(Number(headers["x-reply-status"] ?? 200), [...type, ...asked, ...framing[kind]]);
    response.write(body.subarray(0, 9));
    response.end(body.subarray(9));
  });
}
