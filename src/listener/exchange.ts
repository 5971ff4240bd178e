import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { escapeLog } from "../base/escape.ts";
import { CLOSE } from "../http/keep-alive.ts";
import type { Request } from "../http/request.ts";
import type { Response } from "../http/response.ts";
import type { LogEntry } from "../log/entry.ts";
import { clientOfRequest } from "../site/remote-ip.ts";
import type { Client } from "../site/request/client.ts";
import { RequestContext } from "../site/request/context.ts";
import type { RequestStatus } from "../status/status.ts";
import type { Route } from "./router.ts";

const MAX_LINE_SHOWN = 200;

/** One request and its response, in any version of HTTP. Whoever sends the response fills in the counts. */
export class Exchange implements LogEntry {
  readonly context: RequestContext;
  readonly route: Route;
  readonly started = clock.now;
  response: Response | undefined = undefined;
  sent = 0;
  /** These count all the bytes of the request and of the response, with heads and framing. */
  bytesIn = 0;
  bytesOut = 0;
  earlierRequests = 0;
  isAborted = false;
  /** The response's `Connection`, `Keep-Alive` and `Transfer-Encoding` lines, each with its CRLF. */
  connection = CLOSE;

  constructor(request: Request, route: Route, client: Client) {
    const { server } = route;
    this.context = new RequestContext(request, server, clientOfRequest(request, server, client));
    this.route = route;
  }

  get rule(): Route["rule"] {
    return this.route.rule;
  }

  get status(): number {
    return this.response?.status ?? 0;
  }

  get ending(): "kept" | "closed" | "aborted" {
    if (this.isAborted) return "aborted";
    return this.connection.startsWith(CLOSE) ? "closed" : "kept";
  }

  /** Describes the request while it is in progress, for the status. */
  describe(): RequestStatus {
    const { client, server, request } = this.context;
    return {
      pid: process.pid,
      client: client.address,
      vhost: `${server.name}:${server.port}`,
      request: escapeLog(request.line.slice(0, MAX_LINE_SHOWN)),
      state: this.response ? "sending" : "handling",
      elapsedMs: Math.round(clock.now - this.started),
      bytesSent: this.sent,
    };
  }

  head(): Bytes {
    return this.response?.head(clock.date, this.connection) ?? "";
  }
}
