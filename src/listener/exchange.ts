import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { CLOSE } from "../http/keep-alive.ts";
import type { Request } from "../http/request.ts";
import type { Response } from "../http/response.ts";
import type { Entry } from "../log/entry.ts";
import type { Client } from "../site/client.ts";
import { discardBody } from "../site/content/file-response.ts";
import { RequestContext } from "../site/context.ts";
import type { Match } from "../vhost/match.ts";
import { sendBody } from "./send-body.ts";
import type { WriteBuffer } from "./write-buffer.ts";

/** Up to this size, copying a body behind its head is cheaper than writing the two apart. */
const SMALL_BODY = 16 * 1024;

/** One request and the sending of its response. */
export class Exchange implements Entry {
  readonly context: RequestContext;
  readonly rule: Match["rule"];
  readonly refusal: Match["refusal"];
  readonly started = clock.now;
  status = 0;
  sent = 0;
  /** The header lines about the connection. */
  connection = CLOSE;
  private response: Response | undefined = undefined;

  constructor(request: Request, match: Pick<Match, "server" | "rule" | "refusal">, client: Client) {
    this.context = new RequestContext(request, match.server, client);
    this.rule = match.rule;
    this.refusal = match.refusal;
  }

  /** Such a request is answered without its body. That may or may not follow, so the connection ends there. */
  get awaitsContinue(): boolean {
    const { request } = this.context;
    return request.expectsContinue && request.bodyLength !== 0;
  }

  head(): Bytes {
    return this.response?.head(clock.date, this.connection) ?? "";
  }

  /** Queues the response. For a body too large to queue at once, the promise settles when it has gone. */
  send(
    response: Response,
    output: WriteBuffer,
    watcher: { noteProgress(): void },
  ): Promise<void> | undefined {
    const { request, server } = this.context;
    const { body, length } = response;
    const { sendBufferSize } = server.settings;
    this.response = response;
    this.status = response.status;
    if (request.method === "HEAD") {
      output.add(response.bytes(clock.date, this.connection));
      discardBody(response);
      return undefined;
    }

    const hasHead = request.version !== "0.9";
    if (!(body instanceof Uint8Array) || length > sendBufferSize) {
      if (hasHead) output.add(response.bytes(clock.date, this.connection));
      return sendBody(output, body, sendBufferSize, (bytes) => {
        this.sent += bytes;
        watcher.noteProgress();
      });
    }
    const isInline = hasHead && length <= SMALL_BODY;
    if (hasHead) output.add(response.bytes(clock.date, this.connection, isInline ? body : undefined));
    if (!isInline) output.add(body);
    this.sent = length;
    return undefined;
  }
}
