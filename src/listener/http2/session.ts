import type { SecureServerOptions, ServerHttp2Session } from "node:http2";
import type { TLSSocket } from "node:tls";
import { loadHttp2 } from "../../base/on-demand.ts";
import type { Settings } from "../../config/model/config.ts";
import { HTTP2_DEFAULTS } from "../../config/model/http2.ts";
import { maxFieldBytes } from "../../http/limits.ts";
import { MAX_SLICE } from "./output.ts";
import { MAX_SESSION_RESETS } from "./resets.ts";

/** This part of `node:http2` is public, but missing from Node's types. */
interface Http2 {
  performServerHandshake(socket: TLSSocket, options: SecureServerOptions): ServerHttp2Session;
}

const MB = 1024 * 1024;
/** What the protocol adds for each field, when it counts a header list's size. */
const FIELD_OVERHEAD = 32;

/** Starts HTTP/2 on a socket whose handshake chose it. */
export function openSession(socket: TLSSocket, settings: Settings): ServerHttp2Session {
  const http2 = loadHttp2() as unknown as Http2;
  const {
    h2MaxSessionStreams: streams = HTTP2_DEFAULTS.h2MaxSessionStreams,
    h2WindowSize: window = HTTP2_DEFAULTS.h2WindowSize,
    h2MaxHeaderBlockLen = HTTP2_DEFAULTS.h2MaxHeaderBlockLen,
  } = settings;
  // Node resets a stream past its own limits without a word, so they lie well past those that give 431.
  const headerListSize = 4 * maxFieldBytes(settings) + settings.limitRequestLine;
  const session = http2.performServerHandshake(socket, {
    settings: { maxConcurrentStreams: streams, initialWindowSize: window, maxHeaderListSize: headerListSize },
    maxHeaderListPairs: Math.ceil(headerListSize / FIELD_OVERHEAD),
    maxSendHeaderBlockLength: h2MaxHeaderBlockLen,
    maxSessionMemory: 10 + Math.ceil(((streams + MAX_SESSION_RESETS) * MAX_SLICE + headerListSize) / MB),
    maxSessionRejectedStreams: streams,
  });
  // The connection's window is larger than a stream's, so that one stalled upload cannot hold up the others.
  session.setLocalWindowSize(Math.min(4 * Math.max(window, HTTP2_DEFAULTS.h2WindowSize), 2 ** 31 - 1));
  return session;
}
