// The uwsgi protocol sends CGI variables where HTTP has the request's head. The body and the response are as in HTTP/1.
import type { Bytes } from "../../base/bytes.ts";
import { HttpError } from "../../http/status.ts";

/** A packet's size has 16 bits. */
const MAX_PACKET = 0xffff;

/** Returns a text's length as two bytes, the low one first. */
function sizeOf(text: Bytes): Bytes {
  return String.fromCharCode(text.length & 0xff, text.length >> 8);
}

function formatVariable(name: string, value: Bytes): Bytes {
  return sizeOf(name) + name + sizeOf(value) + value;
}

/** Returns the packet that opens a request whose body has `length` bytes. Throws if the variables do not fit. */
export function formatUwsgiHead(variables: ReadonlyMap<string, Bytes>, length: number): Bytes {
  let packet = length > 0 ? formatVariable("CONTENT_LENGTH", `${length}`) : "";
  for (const [name, value] of variables) packet += formatVariable(name, value);
  if (packet.length > MAX_PACKET)
    throw new HttpError(431, "The request's URL and headers do not fit in a uwsgi packet.");
  // The first and the fourth byte are the modifiers, and zeros ask for a WSGI application.
  return `\0${sizeOf(packet)}\0${packet}`;
}
