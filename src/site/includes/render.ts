// Turns a page's bytes into its output, and fetches what `include` and `exec` name.

import { type Bytes, toText } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import type { Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import { isBranching } from "../../lang/includes/branches.ts";
import { type Element, PageParser, type Token } from "../../lang/includes/parser.ts";
import { decodeEntities, ElementError, encodeEntities } from "../../lang/includes/values.ts";
import { PatternTimeout } from "../../lang/pattern/errors.ts";
import { DEFAULT_HANDLER } from "../handlers/default.ts";
import { fieldValue } from "../headers/actions.ts";
import type { Refusal } from "../refusal.ts";
import { Env } from "../request/env.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { TooManySubrequests, ValueTooLong } from "../request/interruptions.ts";
import { pause, withRetries } from "../request/retry.ts";
import { attributesOf, Page, unknownAttribute } from "./page.ts";
import { commandOf, failureOf, findIncluded, findScript, mayExec } from "./targets.ts";
import type { PageVariables } from "./variables.ts";

/** Stands in the output before a wait for a program, so that what has been printed so far goes to the client first. */
export const FLUSH = Symbol("flush");

export type Output<Result = void> = AsyncGenerator<Bytes | typeof FLUSH, Result>;

/** Other connections get a turn after this many milliseconds of work on a page. */
const TURN_MS = 5;

/** These headers are about the page, so a back end that makes a part of it must not act on them. */
const PAGE_HEADERS =
  "accept-encoding range if-range if-match if-none-match if-modified-since if-unmodified-since".split(" ");

/** One page's way from its source to its output. It stands for the client towards the back ends that the page includes. */
export class Rendering implements Downstream {
  readonly body = undefined;
  readonly earlierRequests = 1;
  hasLeft = false;
  onLeave: (() => void) | undefined = undefined;
  private readonly page: Page;
  private readonly request: InternalRequest;
  private readonly deadline: number;
  private hasEnded = false;
  private turnEnds = performance.now() + TURN_MS;
  /** The included response that is being sent. */
  private part: Response | undefined = undefined;

  constructor(request: InternalRequest, variables: PageVariables, deadline: number) {
    this.request = request;
    this.page = new Page(request, variables);
    this.deadline = deadline;
  }

  async *render(source: AsyncIterable<Buffer> | Iterable<Buffer>): Output {
    const { ssiStartTag, ssiEndTag } = this.request.rules;
    const parser = new PageParser(ssiStartTag, ssiEndTag);
    for await (const chunk of source) {
      yield* this.renderTokens(parser.push(chunk.toString("latin1")));
      if (Symbol.asyncIterator in source) yield FLUSH;
    }
    yield* this.renderTokens(parser.end());
  }

  /** Ends whatever the page is waiting for, because nobody will read the rest. */
  abandon(): void {
    this.hasLeft = true;
    this.onLeave?.();
    this.part?.discard();
  }

  private async *renderTokens(tokens: readonly Token[]): Output {
    const { page } = this;
    for (const token of tokens) {
      if (this.hasLeft || this.hasEnded) return;
      if (typeof token === "string") {
        if (page.branches.isOn) yield token;
      } else if (page.branches.isOn || (isBranching(token) && !token.fault)) {
        yield* this.renderElement(token);
      }
    }
  }

  private async *renderElement(element: Element): Output {
    const { page } = this;
    if (performance.now() > this.turnEnds) {
      await pause();
      this.turnEnds = performance.now() + TURN_MS;
    }
    if (performance.now() > this.deadline)
      throw new Error(`The includes of ${this.name} took longer than Timeout`);
    if (!element.isQuoted && this.request.dialect.hasFirstIncludes) {
      this.hasEnded = true;
      return this.report(
        new ElementError(`As in Apache 1.2, the page ends at ${element.name}: put its values in quotes`),
      );
    }
    page.printed = "";
    try {
      if (element.fault) throw new ElementError(element.fault);
      if (element.name === "include") yield* this.include(element);
      else if (element.name === "exec") yield* this.exec(element);
      else await this.attempt(() => page.run(element));
      yield page.printed;
    } catch (error) {
      this.report(error);
      yield page.printed + page.errorMessage;
    }
  }

  /** As in Apache, `onerror` names a URL that is sent if the one before it has failed. */
  private async *include(element: Element): Output {
    let failure: unknown;
    for (const [name, written] of attributesOf(element)) {
      if (name !== "file" && name !== "virtual" && name !== "onerror") {
        if (failure) yield this.page.errorMessage;
        throw unknownAttribute(element, name);
      }
      if (name !== "file" && (name === "onerror") !== (failure !== undefined)) continue;
      if (failure) this.report(failure);
      try {
        const target = this.page.expand(decodeEntities(written));
        const refusal = yield* this.send(
          await this.attempt(() => findIncluded(this.request, name === "file", target)),
        );
        if (refusal) throw failureOf(target, refusal);
        failure = undefined;
      } catch (error) {
        if (failure) throw error;
        failure = error;
      }
    }
    if (failure) throw failure;
  }

  /** As in Apache, a script that redirects the client is shown as a link, and one that fails prints nothing. */
  private async *exec(element: Element): Output {
    const { page, request } = this;
    if (!mayExec(request))
      throw new ElementError("exec needs Options Includes, and this page has IncludesNOEXEC");
    for (const [name, written] of attributesOf(element)) {
      if (name !== "cmd" && name !== "cgi") throw unknownAttribute(element, name);
      const target = page.expand(decodeEntities(written), name === "cmd");
      const find = (): InternalRequest =>
        name === "cmd" ? commandOf(request, target, page.variables.all) : findScript(request, target);
      const refusal = yield* this.send(await this.attempt(find));
      const link = encodeEntities(fieldValue(refusal?.fields ?? [], "Location") ?? "");
      if (link) yield `<a href="${link}">${link}</a>`;
      else if (refusal) this.report(failureOf(target, refusal));
    }
  }

  /** Yields a subrequest's body, or returns its refusal. */
  private async *send(part: InternalRequest): Output<Refusal | undefined> {
    const { inputs, shared } = this.request;
    if (part.contentHandler !== DEFAULT_HANDLER || part.isFolder) {
      yield FLUSH;
      part.env = new Env(this.page.variables.all, part.env);
      for (const name of PAGE_HEADERS) inputs.setHeader(name, undefined);
    }
    const { response, refusal } = await shared.fetch(part, this);
    this.part = response;
    try {
      if (refusal) return refusal;
      const { body } = response;
      if (body instanceof Uint8Array) yield body.toString("latin1");
      else if ("chunks" in body && !this.hasLeft) {
        yield FLUSH;
        for await (const chunk of body.chunks) yield* [chunk.toString("latin1"), FLUSH] as const;
      }
      return undefined;
    } finally {
      response.discard();
    }
  }

  private attempt<T>(phase: () => T): Eventually<T> {
    return withRetries({ isGone: this.hasLeft }, phase);
  }

  /** Logs why an element failed. Any other error, such as a back end that breaks off, is thrown on and cuts the page short. */
  private report(error: unknown): void {
    const kinds = [ElementError, PatternTimeout, TooManySubrequests, ValueTooLong];
    if (!kinds.some((kind) => error instanceof kind)) throw error;
    this.request.shared.log("include", `In ${this.name}: ${(error as Error).message}`);
  }

  private get name(): string {
    return toText(this.request.filename ?? this.request.path);
  }
}
