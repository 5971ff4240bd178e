import { LRUCache } from "lru-cache";
import { type Bytes, toText } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { obtain } from "../base/collections.ts";
import { newId } from "../base/id.ts";
import { atMost } from "../base/lru.ts";
import { remembered } from "../base/remembered.ts";
import type { AccessLog, Server } from "../config/model/config.ts";
import { type LogLevel, lineFor } from "../config/model/rules/log-level.ts";
import type { Rules } from "../config/model/rules/rules.ts";
import { formatPosition } from "../config/problem.ts";
import type { Refusal } from "../site/refusal.ts";
import type { RequestContext, TraceStep } from "../site/request/context.ts";
import { uniqueIdOf } from "../site/request/variables.ts";
import type { Counters } from "../status/counters.ts";
import type { Batches } from "./batches.ts";
import { denialMessage } from "./denials.ts";
import type { LogEntry } from "./entry.ts";
import { CONTEXT, errorLayout } from "./error-format.ts";
import { compileFormat } from "./format.ts";
import type { Logger } from "./logger.ts";
import { millisecondsTaken } from "./time.ts";
import { traceMessages } from "./trace.ts";
import { clientHost, holds } from "./variables.ts";

type Write = (entry: LogEntry) => void;

/** With `ErrorLogFormat` each server needs loggers of its own, and there may be thousands of servers. */
const MAX_LOGGERS = 1000;

/** The logs of one configuration's servers. */
export class Logs {
  private readonly batches: Batches;
  private readonly counters: Counters;
  private readonly loggers = new LRUCache<string, Logger>(atMost(MAX_LOGGERS));
  private readonly serverNumbers = new Map<Server, number>();
  private readonly writers = new Map<AccessLog, Write>();

  constructor(batches: Batches, counters: Counters) {
    this.batches = batches;
    this.counters = counters;
  }

  /** Returns a server's error log, at the level that it has for one of Apache's modules. */
  errorLog(server: Server, module = "core"): Logger {
    return this.logger(server, server.lookupDefaults, module);
  }

  /** Starts a trace for a request if its server logs rewriting. Call it before the request is handled. */
  begin(context: RequestContext): void {
    if (context.server.settings.tracesRewriting) context.trace = [];
  }

  /** Counts a request and writes it to its access logs. Call it once, when the response has ended. */
  access(entry: LogEntry): void {
    const { context } = entry;
    // A cached response takes measurable time only if it waits for the client, and the clock is updated after such a
    // wait.
    const taken = context.isFromCache ? clock.now - entry.started : millisecondsTaken(entry);
    this.counters.count(context.server, entry.status, entry.bytesIn, entry.bytesOut, taken);
    if (context.trace) this.trace(context, context.trace);
    for (const log of context.server.accessLogs) {
      if (log.condition && !holds(log.condition, entry)) continue;
      (this.writers.get(log) ?? this.openWriter(log))(entry);
    }
  }

  /** Says in the error log why a request was refused. */
  refusal(context: RequestContext, refusal: Refusal): void {
    const { status, reason, module, at } = refusal;
    // A log in Apache's format also gets Apache's words and level, which the tools that read such a log look for.
    const denial = context.server.settings.errorLogFormat && denialMessage(context, refusal);
    const level = denial ? "error" : refusalLevel(context, refusal);
    const logger = this.logger(context.server, context.rules, module);
    if (!logger.isLevelEnabled(level)) return;
    logger[level](
      { ...about(context), ...logIds(context), status, module, at: at && formatPosition(at) },
      "%s",
      denial ?? reason,
    );
  }

  /** Logs what a script wrote to its error stream. */
  scriptError(context: RequestContext, text: Bytes, module = "proxy_fcgi"): void {
    const logger = this.logger(context.server, context.rules, module);
    logger.error({ ...about(context), module }, "%s", toText(text).trimEnd());
  }

  private trace(context: RequestContext, steps: readonly TraceStep[]): void {
    const logger = this.logger(context.server, context.rules, "rewrite");
    if (!logger.isLevelEnabled("trace")) return;
    for (const message of traceMessages(steps))
      logger.trace({ ...about(context), module: "rewrite" }, "%s", message);
  }

  private logger(server: Server, { logLevels }: Rules, module: string): Logger {
    const { settings } = server;
    const level = lineFor(logLevels, module)?.level ?? settings.logLevel;
    const { name } = settings.errorLog;
    const { serverNumbers } = this;
    const owner = settings.errorLogFormat
      ? `${obtain(serverNumbers, server, () => serverNumbers.size)} ${module}`
      : "json";
    return obtain(this.loggers, `${owner} ${level} ${name}`, () =>
      this.batches.openLogger(name, level, errorLayout(server, module)),
    );
  }

  private openWriter(log: AccessLog): Write {
    let write: Write;
    if (log.format === "json") {
      const logger = obtain(this.loggers, `json info ${log.target.name}`, () =>
        this.batches.openLogger(log.target.name, "info"),
      );
      write = (entry) => logger.info(record(entry), "request");
    } else {
      const batch = this.batches.for(log.target.name);
      const render = compileFormat(log.format);
      write = (entry) => batch.add(render(entry));
    }
    this.writers.set(log, write);
    return write;
  }
}

/**
 * Chooses a refusal's level. Clients' everyday mistakes are `debug`, but 404 is `info` under `LogLevel core:info`, as
 * in Apache.
 */
function refusalLevel({ client, user, rules }: RequestContext, { status, module }: Refusal): LogLevel {
  if (status === 500 || (status >= 502 && status <= 504)) return "error";
  if (status === 403 || (status === 401 && user !== undefined) || (status === 421 && client.tls))
    return "warn";
  return status === 404 && lineFor(rules.logLevels, module)?.module ? "info" : "debug";
}

const hasLogIds = remembered((logs: readonly AccessLog[]) =>
  logs.some(
    ({ format }) =>
      format !== "json" && format.some((item) => typeof item !== "string" && item.letter === "L"),
  ),
);

/** Gives a request and its connection their IDs for `%L` and `%{c}L`, if the server's access logs use those. */
function logIds(context: RequestContext): object | undefined {
  const { server, client } = context;
  if (!hasLogIds(server.accessLogs)) return undefined;
  context.logId = uniqueIdOf(context);
  client.logId ??= newId();
  return { id: context.logId, connection: client.logId };
}

function about(context: RequestContext): object {
  const { server, client, request } = context;
  return { [CONTEXT]: context, server: server.name, client: client.address, request: toText(request.line) };
}

function record(entry: LogEntry): object {
  const { context, rule, status, sent } = entry;
  const { request, server } = context;
  const text = (value: string | undefined): string | undefined => value && toText(value);
  return {
    client: clientHost(context),
    user: context.user,
    method: request.method,
    host: text(request.field("host")),
    url: text(request.path + request.query),
    protocol: `HTTP/${request.version}`,
    status,
    bytes: sent,
    ms: Math.round(millisecondsTaken(entry) * 1000) / 1000,
    server: server.name,
    port: server.port,
    rule,
    file: text(context.served),
    referer: text(request.field("referer")),
    userAgent: text(request.field("user-agent")),
  };
}
