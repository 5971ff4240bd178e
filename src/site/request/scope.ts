import type { RequestContext } from "./context.ts";
import { Inputs } from "./inputs.ts";
import type { RequestState } from "./state.ts";
import type { VariableScope } from "./variables.ts";

/** Returns the state of a request that no phase has seen. */
export function untouched({ request, server }: RequestContext): RequestState {
  return {
    path: request.path,
    query: "kept",
    rules: server.lookupDefaults,
    documentRoot: server.settings.documentRoot,
    mapping: undefined,
    filename: undefined,
    pathInfo: "",
    owner: undefined,
    handler: undefined,
    notes: undefined,
    user: undefined,
    env: undefined,
    isLookup: false,
    isOwnGet: false,
    status: 200,
  };
}

/** Returns the scope in which variables are read outside the phases, as for a log line. */
export function scopeOf(context: RequestContext, state = untouched(context)): VariableScope {
  const { server, outcome } = context;
  const inputs = new Inputs(context);
  inputs.changedHeaders = outcome?.headers && new Map(outcome.headers);
  return { ...state, server, inputs };
}
