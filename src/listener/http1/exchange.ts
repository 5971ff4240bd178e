import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { CLOSE } from "../../http/keep-alive.ts";
import type { Request } from "../../http/request.ts";
import type { Response } from "../../http/response.ts";
import type { Entry } from "../../log/entry.ts";
import type { Client } from "../../site/request/client.ts";
import { RequestContext } from "../../site/request/context.ts";
import { clientOfRequest } from "../../site/request/remote-ip.ts";
import type { Route } from "../router.ts";
import { BodySender } from "./body-sender.ts";
import type { WriteBuffer } from "./write-buffer.ts";

/** Up to this size, copying a body behind its head is cheaper than writing the two apart. */
const SMALL_BODY = 2 * 1024;
/** And up to this one, if the copy is likely to serve many requests. */
const SMALL_REPEATED_BODY = 16 * 1024;

interface Watcher {
  noteProgress(): void;
}

/** One request and the sending of its response. */
export class Exchange implements Entry {
  readonly context: RequestContext;
  readonly rule: Route["rule"];
  readonly refusal: Route["refusal"];
  readonly misdirection: Route["misdirection"];
  readonly started = clock.now;
  status = 0;
  sent = 0;
  /** All the bytes of the request, and of the response: heads and chunk framing included. */
  bytesIn = 0;
  bytesOut = 0;
  /** How many requests the connection carried before this one. */
  earlierRequests = 0;
  /** For `Expect: 100-continue`, or a body that is too large. It may or may not follow, so the connection ends here. */
  leavesBodyUnread = false;
  private isAborted = false;
  /** The header lines about the connection. */
  connection = CLOSE;
  private response: Response | undefined = undefined;

  constructor(request: Request, route: Route, client: Client) {
    const { server } = route;
    this.context = new RequestContext(request, server, clientOfRequest(request, server.settings, client));
    this.rule = route.rule;
    this.refusal = route.refusal;
    this.misdirection = route.misdirection;
  }

  get ending(): "kept" | "closed" | "aborted" {
    if (this.isAborted) return "aborted";
    return this.connection.startsWith(CLOSE) ? "closed" : "kept";
  }

  head(): Bytes {
    return this.response?.head(clock.date, this.connection) ?? "";
  }

  /** Queues the response. For a body too large to queue at once, the promise settles when it has gone. */
  send(response: Response, output: WriteBuffer, watcher: Watcher): Promise<void> | undefined {
    const { request, server } = this.context;
    const { body } = response;
    this.response = response;
    this.status = response.status;
    if (request.method === "HEAD") {
      this.queueHead(response, output);
      response.discard();
    } else if (!(body instanceof Uint8Array) || body.length > server.settings.sendBufferSize) {
      return this.stream(response, output, watcher);
    } else if (
      body.length <= (response.wasSent ? SMALL_REPEATED_BODY : SMALL_BODY) &&
      request.version !== "0.9"
    ) {
      this.queueHead(response, output, body);
      this.sent = body.length;
    } else {
      this.queueHead(response, output);
      output.add(body);
      this.sent = body.length;
      this.bytesOut += body.length;
    }
    return undefined;
  }

  private queueHead(response: Response, output: WriteBuffer, body?: Buffer): void {
    if (this.context.request.version === "0.9") return;
    const bytes = response.bytes(clock.date, this.connection, body);
    output.add(bytes);
    this.bytesOut = bytes.length;
  }

  private async stream(response: Response, output: WriteBuffer, watcher: Watcher): Promise<void> {
    const { request, server, client } = this.context;
    const isChunked = response.length === undefined && request.version === "1.1";
    if (isChunked) this.connection += "Transfer-Encoding: chunked\r\n";
    this.queueHead(response, output);
    const sender = new BodySender(output, server.settings.sendBufferSize, (content, framing) => {
      this.sent += content;
      this.bytesOut += content + framing;
      watcher.noteProgress();
    });
    // The log line is written at the end, when the socket may be gone.
    client.keepAddresses();
    this.isAborted = true;
    try {
      await sender.send(response.body, isChunked);
      this.isAborted = output.transport.destroyed;
    } finally {
      response.discard();
    }
  }
}
