// Checks a back end's URL after a line has put the client's text into it. That text must not change the host or socket.
import { type Bytes, toText } from "../../../base/bytes.ts";
import type { Position } from "../../../base/position.ts";
import { type ProxyOrigin, parseOrigin, splitOrigin, splitSocket } from "../../../config/model/proxy.ts";
import type { ProxyParameters } from "../../../config/model/rules/proxy.ts";
import { formatPosition } from "../../../config/problem.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { ProxyTarget } from "../../request/state.ts";
import { parametersFor } from "./workers.ts";

/** The line that sends a request to a back end. */
export interface ProxyLine {
  readonly directive: string;
  readonly at: Position;
  /** The start of the line's URL, as far as that is the same for every request. */
  readonly fixed: Bytes;
  /** Whether `fixed` is sure to hold the whole host. */
  readonly hasWholeHost?: boolean;
  readonly parameters?: ProxyParameters;
}

const DOT_SEGMENT = /\/(\.|%2e){1,2}(\/|$)/i;
const MAX_ORIGINS = 1000;
const origins = new Map<Bytes, ProxyOrigin | undefined>();

function originOf(text: Bytes): ProxyOrigin | undefined {
  let origin = origins.get(text);
  if (!origin) {
    if (origins.size >= MAX_ORIGINS) origins.clear();
    origin = parseOrigin(text);
    origins.set(text, origin);
  }
  return origin;
}

function refusal({ directive, at }: ProxyLine, status: number, reason: string): Refusal {
  return new Refusal(status, `The ${directive} at ${formatPosition(at)} ${reason}`, [], {
    module: "proxy",
    at,
  });
}

export function hasDotSegment(path: Bytes): boolean {
  return DOT_SEGMENT.test(path);
}

/** Parses and checks a filled-in URL, and finds its parameters. `isEncoded` says that its path is sent as it stands. */
export function resolveTarget(
  request: InternalRequest,
  written: Bytes,
  line: ProxyLine,
  isEncoded = false,
): ProxyTarget | Refusal {
  const [socket, url] = splitSocket(written);
  if (socket !== undefined && !isOwnSocket(socket, url, line))
    return refusal(line, 403, "would let the request choose a socket");
  const [start, path] = splitOrigin(url);
  const origin = originOf(socket !== undefined && start.endsWith("//") ? `${start}localhost` : start);
  if (!origin)
    return refusal(line, start.includes("@") ? 403 : 500, `gives ${toText(start)}, which is no back end`);
  const [, fixed] = splitSocket(line.fixed);
  if (fixed.length < start.length && (line.hasWholeHost || isWholeHost(fixed)))
    return refusal(line, 403, `would let the request change the host to ${start}. End its host with a slash`);
  const added = path.slice(Math.max(0, fixed.lastIndexOf("/") - start.length));
  if (hasDotSegment(isEncoded ? added : added.replaceAll("%", "%25")))
    return refusal(line, 403, `would lead out of ${toText(fixed)}`);
  if (isEncoded && /[\0- \x7f]/.test(path))
    return refusal(line, 403, "puts a space or a control character in the back end's URL");

  const own = socket === undefined ? line.parameters : { socket: toText(socket) };
  const parameters = parametersFor(
    request.server.lists.proxy,
    `${origin.scheme}://${origin.authority}`,
    path,
    own,
  );
  return { directive: line.directive, at: line.at, url, origin, path, isEncoded, parameters };
}

/** Returns whether the line chose the socket. A request may fill in its name, but not add `..` or a `|`. */
function isOwnSocket(socket: Bytes, url: Bytes, { fixed }: ProxyLine): boolean {
  return /^unix:/i.test(fixed) && !hasDotSegment(socket) && (fixed.includes("|") || !url.includes("|"));
}

/** Returns whether a URL's host looks complete, as `http://app.test` does. `http://app` may be a prefix for a group. */
function isWholeHost(fixed: Bytes): boolean {
  return /^\w+:\/\/(localhost|[^/]*(:\d{2,}|\]|\.[a-z]{2,}|\.\d+\.\d+\.\d+))$/i.test(fixed);
}

/** Records that the request goes to a back end. As in Apache, its file name is then `proxy:` and the URL. */
export function mapToBackend(request: InternalRequest, target: ProxyTarget | Refusal): Refusal | undefined {
  if (target instanceof Refusal) return target;
  const { directive, at, url } = target;
  request.proxy = target;
  request.pathInfo = "";
  return request.mapTo(`proxy:${url}`, { directive, at, root: url, prefix: "" });
}
