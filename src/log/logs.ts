import { toText } from "../base/bytes.ts";
import { obtain } from "../base/collections.ts";
import type { AccessLog, Server } from "../config/model/config.ts";
import type { RequestContext } from "../site/context.ts";
import type { Refusal } from "../site/refusal.ts";
import type { Batches } from "./batches.ts";
import type { Entry } from "./entry.ts";
import { clientHost, compileFormat } from "./format.ts";
import { createLogger, type Logger } from "./logger.ts";
import { millisecondsTaken } from "./time.ts";

type Write = (entry: Entry) => void;

/** The logs of one configuration's servers. */
export class Logs {
  private readonly batches: Batches;
  private readonly errorLogs = new Map<string, Logger>();
  private readonly writers = new Map<AccessLog, Write>();

  constructor(batches: Batches) {
    this.batches = batches;
  }

  errorLog({ settings: { errorLog, logLevel } }: Server): Logger {
    return obtain(this.errorLogs, `${logLevel} ${errorLog.name}`, () =>
      createLogger(this.batches.for(errorLog.name), logLevel),
    );
  }

  access(entry: Entry): void {
    const { context } = entry;
    for (const log of context.server.accessLogs) {
      const { condition } = log;
      if (condition && (context.variable(condition.name) !== undefined) !== condition.isSet) continue;
      (this.writers.get(log) ?? this.openWriter(log))(entry);
    }
  }

  /** Says in the error log why a request was refused. What clients get wrong every day is only for `debug`. */
  refusal(context: RequestContext, { status, reason }: Refusal): void {
    const { server, client, request, user } = context;
    const isDenial =
      status === 403 || (status === 401 && user !== undefined) || (status === 421 && client.tls);
    const level = status === 500 || status === 503 ? "error" : isDenial ? "warn" : "debug";
    const logger = this.errorLog(server);
    if (!logger.isLevelEnabled(level)) return;
    logger[level](
      { server: server.name, client: client.address, request: toText(request.line), status },
      "%s",
      reason,
    );
  }

  private openWriter(log: AccessLog): Write {
    const batch = this.batches.for(log.target.name);
    let write: Write;
    if (log.format === "json") {
      const logger = createLogger(batch, "info");
      write = (entry) => logger.info(record(entry), "request");
    } else {
      const render = compileFormat(log.format);
      write = (entry) => batch.add(render(entry));
    }
    this.writers.set(log, write);
    return write;
  }
}

function record(entry: Entry): object {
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
