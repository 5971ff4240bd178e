import type { Bytes } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { describeError } from "../../base/errors.ts";
import { ClientLeft } from "../../http/downstream.ts";
import { BackendFailure } from "../backend.ts";
import type { Spool } from "../spool.ts";
import { unwatch, watch } from "../sweeper.ts";
import { ScriptCall } from "./call.ts";
import type { Command } from "./command.ts";
import { ProtocolError } from "./head.ts";
import type { Control, Launcher } from "./launcher/launcher.ts";
import type { Report } from "./launcher/messages.ts";
import type { LingeringScripts } from "./lingering.ts";
import { NphDecoder } from "./nph.ts";
import type { Caller, ScriptRequest } from "./script.ts";

/** A script whose output nobody wants may go on printing for this long. */
const UNHEARD_OUTPUT_MS = 5000;
/** A failure's transcript keeps this much of each stream. */
const MAX_TRANSCRIPT = 16 * 1024;
const HEAD_ADVICE = 'It must begin by printing a header such as "Content-Type: text/html", and an empty line';

/** A request that a new process is to respond to. */
export interface ProcessRequest
  extends ScriptRequest,
    Pick<Command, "file" | "args" | "directory" | "limits"> {
  /** Messages begin with this, as in "The script /srv/cgi-bin/a". */
  readonly name: string;
  /** The output is a CGI response, a whole HTTP response from an `nph-` script, or a body alone. */
  readonly output: "cgi" | "nph" | "raw";
  /** The script may be silent for this long. */
  readonly timeoutMs: number;
}

/** A script's failure, with the start of what it read and wrote, for `ScriptLog`. */
export class ScriptFailure extends BackendFailure {
  transcript = { stdin: "", stdout: "", stderr: "" };
}

/**
 * One run of a CGI script. The process may outlast the call, so that a client that leaves does not stop a script in the
 * middle of its work. It then lingers until it ends, is silent for the time-out, or goes on printing for nobody.
 */
export class ProcessCall extends ScriptCall {
  private readonly process: ProcessRequest;
  private readonly lingering: LingeringScripts;
  private readonly nph: NphDecoder | undefined;
  private readonly transcript: ScriptFailure["transcript"];
  private control: Control = () => undefined;
  private onTaken: ((wantsMore: boolean) => void) | undefined = undefined;
  private isClosed = false;
  private isOutputPaused = false;
  /** This is true while the launcher waits for an order to go on reading the output. */
  private awaitsResume = false;
  private unheardOutputMs = UNHEARD_OUTPUT_MS;
  private firstUnheardOutput: number | undefined = undefined;

  constructor(request: ProcessRequest, caller: Caller, lingering: LingeringScripts) {
    const transcript = { stdin: "", stdout: "", stderr: "" };
    const blame = (kind: BackendFailure["kind"], what: string): ScriptFailure =>
      Object.assign(new ScriptFailure(kind, `${request.name} ${what}`), { transcript });
    super({ blame }, request.timeoutMs, request, caller);
    this.process = request;
    this.lingering = lingering;
    this.transcript = transcript;
    this.nph = request.output === "nph" ? new NphDecoder() : undefined;
  }

  protected get source(): { pause(): void; resume(): void } {
    return { pause: () => this.pauseOutput(true), resume: () => this.pauseOutput(false) };
  }

  /** Starts the process and sends it the body, which it discards afterwards. `onGone` is called once the process has ended. */
  run(launcher: Launcher, command: Command, body: Spool | undefined, onGone: () => void): void {
    this.start();
    watch(this);
    this.control = launcher.start(command, (report) => {
      this.receive(report);
      if (report.type === "ended" || report.type === "failed") onGone();
    });
    // An empty line stands in for the head that a shell command does not print.
    if (this.process.output === "raw") this.stdout("\n");
    if (body) void this.upload(body);
  }

  private async upload(body: Spool): Promise<void> {
    try {
      for await (const bytes of body.chunks()) {
        if (this.isClosed) return;
        this.transcript.stdin += bytes.toString("latin1", 0, MAX_TRANSCRIPT - this.transcript.stdin.length);
        const wantsMore = await new Promise<boolean>((resolve) => {
          this.onTaken = resolve;
          this.control({ type: "input", bytes });
        });
        if (!wantsMore) return;
        this.noteProgress();
      }
      this.control({ type: "input", bytes: undefined });
    } catch (error) {
      this.close();
      this.blame("faulty", `could not be sent the body: ${describeError(error)}`);
    } finally {
      body.discard();
    }
  }

  private receive(report: Report): void {
    try {
      this.follow(report);
    } catch (error) {
      if (!(error instanceof ProtocolError)) this.end(error as Error);
      else
        this.blame("faulty", this.hasHead || this.nph ? error.message : `${error.message}. ${HEAD_ADVICE}`);
    }
  }

  private follow(report: Report): void {
    switch (report.type) {
      case "taken":
        this.onTaken?.(report.wantsMore);
        break;
      case "stdout":
        this.noteProgress();
        this.awaitsResume = report.isPaused;
        if (this.isOver) this.dropOutput();
        else this.takeOutput(report.bytes);
        this.pauseOutput(this.isOutputPaused);
        break;
      case "stderr":
        this.record("stderr", report.bytes);
        this.stderr(report.bytes);
        if (report.isPaused) this.control({ type: "resume", stream: "stderr" });
        break;
      case "output-ended":
        // Without a head the failure waits for the exit status, which says more.
        if (this.hasHead && !this.isOver) this.passOn(true);
        break;
      case "failed":
        this.forget();
        this.blame("faulty", `${report.fault.cause}. ${report.fault.fix}`);
        break;
      case "ended":
        this.forget();
        if (!this.isOver) throw new ProtocolError(`ended with ${report.how} before the end of its headers`);
    }
  }

  private takeOutput(bytes: Bytes): void {
    if (!this.hasHead) this.record("stdout", bytes);
    // As in Apache, a redirect waits for the script to finish, so that its target sees what the script has changed.
    if (this.hasHead && this.isBareRedirect()) return;
    this.stdout(this.nph ? this.nph.feed(bytes) : bytes);
    if (this.hasHead && !this.isBareRedirect()) this.passOn(false);
  }

  private isBareRedirect(): boolean {
    const { status = this.process.defaultStatus, fields } = this.headParser.head;
    return (
      !this.hasResponded && !this.nph && status === 200 && fields.some(([name]) => /^location$/i.test(name))
    );
  }

  private dropOutput(): void {
    this.firstUnheardOutput ??= clock.now;
    if (clock.now >= this.firstUnheardOutput + this.unheardOutputMs) this.close();
  }

  private record(stream: "stdout" | "stderr", bytes: Bytes): void {
    this.transcript[stream] += bytes.slice(0, MAX_TRANSCRIPT - this.transcript[stream].length);
  }

  private pauseOutput(isPaused: boolean): void {
    this.isOutputPaused = isPaused;
    if (isPaused || !this.awaitsResume) return;
    this.awaitsResume = false;
    this.control({ type: "resume", stream: "stdout" });
  }

  override expire(): void {
    this.close();
    this.blame(
      "silent",
      `was silent for ${this.process.timeoutMs / 1000} s, and was ended. CGIScriptTimeout sets that limit`,
    );
  }

  protected override end(error?: Error): void {
    // As in Apache, a client that leaves in the middle of a response ends the script at its next output.
    if (!this.isOver && error instanceof ClientLeft && this.hasResponded) this.unheardOutputMs = 0;
    super.end(error);
  }

  protected release(): void {
    if (this.isClosed) return;
    this.lingering.add(this);
    this.resume();
    this.pauseOutput(false);
    this.noteProgress();
  }

  /** Ends the script's process group. */
  close(): void {
    if (!this.isClosed) this.control({ type: "terminate" });
    this.forget();
  }

  private forget(): void {
    this.isClosed = true;
    this.onTaken?.(false);
    this.flushLog();
    unwatch(this);
    this.lingering.delete(this);
  }
}
