import type { Bytes } from "../../base/bytes.ts";
import { TOKEN } from "../../http/grammar.ts";
import { HttpError } from "../../http/status.ts";
import type { BackendRequest } from "../backend.ts";
import { formatUwsgiHead } from "./uwsgi.ts";

const NAME = new RegExp(`^${TOKEN}$`);
const TARGET = /^[!-~\x80-\xff]+$/;
const VALUE = /^[\t -~\x80-\xff]*$/;
/** These fields frame the body or steer the connection, so only this file writes them, whatever `RequestHeader` set. */
const OWN_NAME = /^(?:content-length|transfer-encoding|connection|upgrade)$/i;
const METHODS_WITH_BODY = new Set(["POST", "PUT", "PATCH"]);

function unsendable(what: string): HttpError {
  return new HttpError(400, `The ${what} for the back end would hold a character that is syntax.`);
}

/** Returns a request's whole head, given its body's length. A length that is undefined means chunks. */
export type HeadFormatter = (length: number | undefined) => Bytes;

export function headFormatter(request: BackendRequest, staysOpen: boolean): HeadFormatter {
  const { method, uwsgiVariables } = request;
  if (uwsgiVariables) return (length = 0) => formatUwsgiHead(uwsgiVariables, length);
  const head = formatHead(request, staysOpen);
  return (length) => head + formatFraming(method, length);
}

/** Returns an HTTP head without its framing. It throws if any text in it could be taken for syntax. */
export function formatHead(request: BackendRequest, staysOpen: boolean): Bytes {
  const { method, target, upgrade, version = "1.1" } = request;
  if (!NAME.test(method) || !TARGET.test(target)) throw unsendable("request line");
  let head = `${method} ${target} HTTP/${version}\r\n`;
  for (const [name, value] of request.fields) {
    if (!NAME.test(name) || !VALUE.test(value)) throw unsendable("headers");
    if (!OWN_NAME.test(name)) head += `${name}: ${value}\r\n`;
  }
  if (request.expectsContinue) head += "Expect: 100-continue\r\n";
  if (upgrade === undefined)
    return head + (staysOpen ? "Connection: Keep-Alive\r\n" : "Connection: close\r\n");
  if (!VALUE.test(upgrade)) throw unsendable("headers");
  return `${head}Connection: Upgrade\r\nUpgrade: ${upgrade}\r\n`;
}

function formatFraming(method: string, length: number | undefined): Bytes {
  if (length === undefined) return "Transfer-Encoding: chunked\r\n\r\n";
  return length > 0 || METHODS_WITH_BODY.has(method) ? `Content-Length: ${length}\r\n\r\n` : "\r\n";
}
