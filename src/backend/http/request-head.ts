import type { Bytes } from "../../base/bytes.ts";
import { TOKEN } from "../../http/grammar.ts";
import { HttpError } from "../../http/status.ts";
import type { BackendRequest } from "../backend.ts";

const NAME = new RegExp(`^${TOKEN}$`);
const TARGET = /^[!-~\x80-\xff]+$/;
const VALUE = /^[\t -~\x80-\xff]*$/;
/** Only what is written here may frame the body or steer the connection, whatever `RequestHeader` has set. */
const OWN_NAME = /^(?:content-length|transfer-encoding|connection|upgrade)$/i;
const METHODS_WITH_BODY = new Set(["POST", "PUT", "PATCH"]);

function unsendable(what: string): HttpError {
  return new HttpError(400, `The ${what} for the back end would hold a character that is syntax.`);
}

/** The head as far as its framing. It is the last check that nothing in it can be taken for syntax. */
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

/** The rest of the head. No length means chunks. */
export function formatFraming(method: string, length: number | undefined): Bytes {
  if (length === undefined) return "Transfer-Encoding: chunked\r\n\r\n";
  return length > 0 || METHODS_WITH_BODY.has(method) ? `Content-Length: ${length}\r\n\r\n` : "\r\n";
}
