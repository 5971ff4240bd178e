import type { Bytes } from "../../base/bytes.ts";
import { type Body, endsAtHead } from "../../http/response.ts";
import { BackendCall, type Peer } from "../call.ts";
import { HeadParser, ProtocolError } from "./head.ts";
import type { Caller, ScriptRequest } from "./script.ts";

/** A message that comes in pieces is logged as one, unless it grows longer than this. */
const MAX_UNLOGGED = 8 * 1024;

/**
 * A call whose peer responds as a CGI script does. It turns the output into a response, and logs the error stream.
 * A subclass gives it the two streams, and calls `passOn` after each read.
 */
export abstract class ScriptCall extends BackendCall {
  protected hasHead = false;
  private readonly request: ScriptRequest;
  private readonly caller: Caller;
  protected readonly headParser = new HeadParser();
  /** This is the part of the body that has come since the last `passOn`. */
  private output: Bytes = "";
  private unlogged: Bytes = "";
  /** This many bytes of the body have yet to come. It is undefined if the length is not known. */
  private lengthLeft: number | undefined = undefined;

  constructor(peer: Peer, timeoutMs: number, request: ScriptRequest, caller: Caller) {
    super(peer, timeoutMs, caller.downstream);
    this.request = request;
    this.caller = caller;
  }

  /** Takes some of the script's output. Throws `ProtocolError`. */
  stdout(bytes: Bytes): void {
    const body = this.hasHead ? bytes : this.headParser.feed(bytes);
    if (body === undefined) return;
    if (!this.hasHead) this.lengthLeft = this.hasBody() ? this.declaredLength() : 0;
    this.hasHead = true;
    const kept = body.slice(0, this.lengthLeft);
    this.output += kept;
    if (this.lengthLeft) this.lengthLeft -= kept.length;
  }

  stderr(bytes: Bytes): void {
    this.unlogged += bytes;
    if (bytes.endsWith("\n") || this.unlogged.length > MAX_UNLOGGED) this.flushLog();
  }

  protected flushLog(): void {
    if (this.unlogged !== "") this.caller.log(this.unlogged);
    this.unlogged = "";
  }

  /**
   * Passes the output so far to the client. It ends the call once the response is whole, which may be before the
   * script has ended. Throws `ProtocolError`.
   */
  protected passOn(hasOutputEnded: boolean): void {
    if (!this.hasHead && hasOutputEnded) throw new ProtocolError("ended its response before its headers");
    if (!this.hasHead) return;
    const { output, lengthLeft } = this;
    const isWhole = lengthLeft === undefined ? hasOutputEnded : lengthLeft === 0;
    this.output = "";
    if (isWhole && !this.hasResponded && !this.request.isHead) {
      this.respondWith(Buffer.from(output, "latin1"));
    } else {
      const stream = this.stream ?? this.openStream(this.declaredLength());
      stream.push(output);
      if (isWhole) stream.end("whole");
      if (!this.hasResponded) this.respondWith(stream);
    }
    if (isWhole) this.end();
    else if (hasOutputEnded) throw new ProtocolError(`sent ${lengthLeft} bytes less than its Content-Length`);
  }

  private hasBody(): boolean {
    const { status = 200 } = this.headParser.head;
    return !this.request.isHead && !endsAtHead(status) && status !== 205;
  }

  private declaredLength(): number | undefined {
    return this.request.trustsLength ? this.headParser.head.length : undefined;
  }

  private respondWith(body: Body): void {
    const { defaultStatus, locationStatus } = this.request;
    const { status, reason, fields } = this.headParser.head;
    const isRedirect = locationStatus !== defaultStatus && fields.some(([name]) => /^location$/i.test(name));
    this.respond(status ?? (isRedirect ? locationStatus : defaultStatus), fields, body, reason);
  }
}
