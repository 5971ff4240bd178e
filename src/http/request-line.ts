import type { Bytes } from "../base/bytes.ts";
import { parseAuthority } from "./authority.ts";
import { SCHEME, TOKEN } from "./grammar.ts";
import type { Request, Version } from "./request.ts";
import { HttpError } from "./status.ts";

/** A target has no `#`: a fragment never leaves the browser, and proxies disagree about where one would end the path. */
const REQUEST_LINE = new RegExp(String.raw`^${TOKEN} [!"$-~\x80-\xff]+(?: HTTP/\d\.\d)?$`);
const HTTP_URI = /^(https?):\/\/([^/?]*)(.*)$/is;

export function malformedRequestLine(): HttpError {
  return new HttpError(400, "The request line is malformed.");
}

export function readRequestLine(request: Request, line: Bytes): void {
  request.line = line;
  if (!REQUEST_LINE.test(line)) throw malformedRequestLine();
  const afterMethod = line.indexOf(" ");
  const afterTarget = line.indexOf(" ", afterMethod + 1);
  request.method = line.slice(0, afterMethod);
  if (afterTarget < 0 && request.method !== "GET") throw malformedRequestLine();
  if (afterTarget >= 0) request.version = versionAtEnd(line);
  readTarget(request, line.slice(afterMethod + 1, afterTarget < 0 ? line.length : afterTarget));
  if (afterTarget < 0) request.version = "0.9";
}

function versionAtEnd(line: Bytes): Version {
  if (line[line.length - 3] !== "1") throw new HttpError(505, "This server speaks HTTP/1.1 and older.");
  return line[line.length - 1] === "0" ? "1.0" : "1.1";
}

function readTarget(request: Request, target: Bytes): void {
  const isLocal = target[0] === "/" && request.method !== "CONNECT";
  const local = isLocal ? target : readOtherForm(request, target);
  const mark = local.indexOf("?");
  request.path = mark < 0 ? local : local.slice(0, mark);
  if (mark >= 0) request.query = local.slice(mark);
}

/** Takes the scheme and authority off a target that is not a path, and returns what is left. */
function readOtherForm(request: Request, target: Bytes): Bytes {
  if (target === "*" && request.method === "OPTIONS") return target;
  if (request.method === "CONNECT") {
    if (parseAuthority(target)?.port === undefined)
      throw new HttpError(400, "CONNECT needs a host and a port.");
    // `CONNECT` asks for a forward proxy, and is refused as a foreign scheme is.
    request.scheme = "connect";
    return target;
  }
  const [, scheme = "", authority, rest = ""] = HTTP_URI.exec(target) ?? [];
  if (authority !== undefined) {
    request.scheme = scheme.toLowerCase();
    request.authority = parseAuthority(authority);
    if (!request.authority) throw new HttpError(400, "The host in the target is malformed.");
    return rest.startsWith("/") ? rest : `/${rest}`;
  }
  request.scheme = SCHEME.exec(target)?.[1]?.toLowerCase();
  if (!request.scheme) throw new HttpError(400, "The target must begin with a slash or a scheme.");
  return target;
}
