// The site's variables, once a request has had its response.

import type { Bytes } from "../base/bytes.ts";
import type { LogCondition } from "../config/model/config.ts";
import { Evaluation, EvaluationError } from "../expression/evaluate.ts";
import type { Variable } from "../expression/variables.ts";
import { PatternTimeout } from "../pattern/pattern.ts";
import type { RequestContext } from "../site/request/context.ts";
import { readFile, testOnDisk } from "../site/request/files.ts";
import { Inputs } from "../site/request/inputs.ts";
import type { RoundState } from "../site/request/state.ts";
import { readVariable as readInScope } from "../site/request/variables.ts";
import type { Entry } from "./entry.ts";

export function clientHost({ client, rules }: RequestContext): string {
  return (rules.hostnameLookups ? client.identity?.name : undefined) ?? client.address;
}

function responseField(entry: Entry, name: string): Bytes | undefined {
  const lines = entry
    .head()
    .split("\r\n")
    .filter((line) => line.toLowerCase().startsWith(`${name}: `));
  return lines.length > 0 ? lines.map((line) => line.slice(name.length + 2)).join(", ") : undefined;
}

/** For a request that was refused before the phases. */
function untouched({ request, server }: RequestContext, status: number): RoundState {
  return {
    path: request.path,
    query: "kept",
    rules: server.lookupDefaults,
    documentRoot: server.settings.documentRoot,
    mapping: undefined,
    filename: undefined,
    pathInfo: "",
    entry: undefined,
    handler: undefined,
    notes: undefined,
    user: undefined,
    env: undefined,
    isLookup: false,
    isOwnGet: false,
    status,
  };
}

export function readVariable(entry: Entry, variable: Variable): Bytes | undefined {
  const { context, status } = entry;
  const { server, outcome } = context;
  if (variable.source === "env") return readEnv(context, variable.name);
  const inputs = new Inputs(context);
  inputs.changedHeaders = outcome?.headers && new Map(outcome.headers);
  const field = (name: string): Bytes | undefined => responseField(entry, name);
  const scope = { ...(outcome?.last ?? untouched(context, status)), server, inputs };
  return readInScope(scope, variable, { status, type: field("content-type"), field });
}

/** An environment variable by its lower-case name. A TLS connection adds `HTTPS` and its `SSL_` ones. */
export function readEnv(context: RequestContext, name: string): Bytes | undefined {
  const own = context.variable(name);
  const { tls } = context.client;
  if (own !== undefined || !tls) return own;
  return name === "https" ? "on" : tls.variable(name.toUpperCase());
}

export function holds(condition: LogCondition, entry: Entry): boolean {
  const { context, status } = entry;
  if (!("kind" in condition)) return (readEnv(context, condition.name) !== undefined) === condition.isSet;
  const state = context.outcome?.last ?? untouched(context, status);
  const evaluation = new Evaluation({
    read: (variable) => readVariable(entry, variable),
    testFile: (test, path) => testOnDisk(state, test, path),
    readFile,
  });
  try {
    return evaluation.test(condition.expression);
  } catch (error) {
    // A client must not stay out of the log by making a pattern give up.
    if (error instanceof PatternTimeout || error instanceof EvaluationError) return true;
    throw error;
  }
}
