import { closeSync } from "node:fs";
import type { Socket } from "node:net";
import type { Bytes } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { type Answer, NO_BODY, SMALL_BODY } from "../http/answer.ts";
import { CLOSE } from "../http/keep-alive.ts";
import type { Request } from "../http/request.ts";
import type { Entry } from "../log/entry.ts";
import { type Client, Visit } from "../site/visit.ts";
import type { Match } from "../vhost/match.ts";
import { streamBody } from "./stream-body.ts";

/** One request and the sending of its answer. */
export class Exchange implements Entry {
  readonly visit: Visit;
  readonly rule: Match["rule"];
  readonly refusal: Match["refusal"];
  readonly started = clock.now;
  status = 0;
  sent = 0;
  /** The header lines about the connection. */
  connection = CLOSE;
  private answer: Answer | undefined = undefined;

  constructor(request: Request, match: Pick<Match, "server" | "rule" | "refusal">, client: Client) {
    this.visit = new Visit(request, match.server, client);
    this.rule = match.rule;
    this.refusal = match.refusal;
  }

  head(): Bytes {
    return this.answer?.head(clock.date, this.connection) ?? "";
  }

  /** Writes the answer. For a body too large to queue at once, the promise settles when it has gone. */
  send(socket: Socket, answer: Answer, watcher: { noteProgress(): void }): Promise<void> | undefined {
    const { request, server } = this.visit;
    this.answer = answer;
    this.status = answer.status;
    let { body } = answer;
    if (request.method === "HEAD") {
      if ("parts" in body) closeSync(body.descriptor);
      body = NO_BODY;
    }

    const hasHead = request.version !== "0.9";
    if ("parts" in body || body.length > server.settings.sendBufferSize) {
      if (hasHead) socket.write(this.head(), "latin1");
      return streamBody(socket, body, server.settings.sendBufferSize, (bytes) => {
        this.sent += bytes;
        watcher.noteProgress();
      });
    }
    this.sent = body.length;
    if (hasHead && body === answer.body && body.length <= SMALL_BODY) {
      socket.write(answer.whole(clock.date, this.connection, body));
    } else {
      socket.cork();
      if (hasHead) socket.write(this.head(), "latin1");
      socket.write(body);
      socket.uncork();
    }
    return undefined;
  }
}
