// `SetEnvIf`, `SetEnv` and `RequestHeader`: the rules that change what later rules see.

import type { Bytes } from "../../base/bytes.ts";
import type { EnvRule } from "../../config/model/rules/environment.ts";
import type { HeaderAction } from "../../config/model/rules/headers.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import type { ReadVariable, Variable } from "../../lang/expression/variables.ts";
import { matchPattern, type Pattern, testPattern } from "../../lang/pattern/pattern.ts";
import { fillGroups } from "../../lang/pattern/replace.ts";
import { Env } from "../request/env.ts";
import { judge } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { bounded } from "../request/interruptions.ts";
import { readVariable, type VariableScope } from "../request/variables.ts";
import { applyHeaderAction, isInForce } from "./actions.ts";

/** Applies `SetEnvIf` and `BrowserMatch`. A subrequest that inherits its variables skips them. */
export function applyEnvRules(request: InternalRequest, rules: readonly EnvRule[]): undefined {
  if (request.isLookup && request.cause !== "include") return;
  for (const { test, assignments } of rules) {
    const groups = groupsIfTrue(request, test);
    if (groups)
      for (const [name, value] of assignments) request.setEnv(name, value && fillGroups(value, groups));
  }
}

function groupsIfTrue(
  request: InternalRequest,
  test: EnvRule["test"],
): readonly (Bytes | undefined)[] | undefined {
  if ("expression" in test) {
    const { holds, groups } = judge(request, test);
    return holds ? groups : undefined;
  }
  const value = subjectValue(request, test.subject);
  return value === undefined && test.needsSubject
    ? undefined
    : matchPattern(test.pattern, value ?? "")?.groups;
}

function subjectValue(request: InternalRequest, subject: Variable | Pattern): Bytes | undefined {
  const { inputs, env } = request;
  if ("name" in subject)
    return (
      readVariable(request, subject) ?? (subject.source === "request" ? env?.get(subject.name) : undefined)
    );
  const name = inputs.headerNames().findLast((each) => testPattern(subject, each));
  return name && inputs.header(name);
}

/** Applies `SetEnv`. Under the 1.2 rules it overrules `BrowserMatch`, and no access rule sees it, not even an index file's. */
export function applySetEnv(request: InternalRequest): undefined {
  const { rules, dialect, env } = request;
  if (rules.env.size > 0 && !dialect.hasSetEnvIf) request.envForLookups = new Env(env);
  for (const entry of rules.env.values()) {
    if (entry && !(dialect.hasSetEnvIf && env?.has(entry[0]))) request.setEnv(...entry);
  }
}

export function applyRequestHeaders(
  request: InternalRequest,
  { requestHeaders }: Rules,
  isEarly: boolean,
): undefined {
  if (request.isLookup && isEarly) return;
  // The early lines for `RemoteIPHeader`'s header have been applied already, before the address was read from it.
  const done = isEarly ? request.server.settings.remoteIpHeader : undefined;
  for (const action of requestHeaders) {
    if (action.isEarly !== isEarly || action.name.toLowerCase() === done) continue;
    // A subrequest's changes would be lost with it, so only its conditions are evaluated, for `Vary`.
    if (!request.isLookup) changeRequestHeader(request, action);
    else if (action.condition?.kind === "expression") judge(request, action.condition);
  }
}

export function changeRequestHeader(scope: VariableScope, action: HeaderAction): void {
  const { inputs } = scope;
  const read: ReadVariable = (variable) => readVariable(scope, variable);
  if (!isInForce(action, scope, read)) return;
  const name = action.name.toLowerCase();
  const old = /^(un)?set$/.test(action.verb) ? undefined : inputs.header(name);
  const fields = applyHeaderAction(old === undefined ? [] : [[name, old]], action, scope, read);
  const values = fields.map(([, value]) => value);
  inputs.setHeader(name, values.length > 0 ? bounded(name, values.join(", ")) : undefined);
}

/** The first phase, which applies the server's early `RequestHeader` lines and its `SetEnvIf`. */
export function beginRequest(request: InternalRequest): undefined {
  const { server, trace, cause, target } = request;
  if (trace) {
    const query = request.readQuery();
    trace.push({
      kind: "internal-request",
      cause,
      url: query === undefined ? target.path : `${target.path}?${query}`,
    });
  }
  applyRequestHeaders(request, server.lookupDefaults, true);
  applyEnvRules(request, server.lists.envRules);
}
