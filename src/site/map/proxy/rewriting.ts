import type { Bytes } from "../../../base/bytes.ts";
import { withoutUser } from "../../../config/model/proxy.ts";
import type { RewriteRule } from "../../../lang/rewrite/rule.ts";
import { Refusal } from "../../refusal.ts";
import { IS_TLS } from "../../request/inputs.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { mapToBackend, resolveTarget } from "./target.ts";

/** Returns a rule's substitution as far as its first variable or back-reference. */
export function fixedStart({ substitution = [] }: RewriteRule): Bytes {
  const end = substitution.findIndex((part) => typeof part !== "string");
  return substitution.slice(0, end < 0 ? undefined : end).join("");
}

/** Maps a request to the back end that a rule with the flag `P` names. */
export function mapProxyRule(request: InternalRequest, rule: RewriteRule, url: Bytes): Refusal | undefined {
  const { at, flags } = rule;
  const start = fixedStart(rule);
  const line = { directive: "RewriteRule", at, fixed: withoutUser(start) };
  // A user name in the rule is dropped. One that the request fills in stays, so that it is refused.
  const whole = url.startsWith(start) ? line.fixed + url.slice(start.length) : url;
  if (!url.startsWith("/")) return mapToBackend(request, resolveTarget(request, whole, line, flags.noEscape));
  // A bare path leads to this server. The client may have chosen its name, so the connection goes to the local address.
  const { name, port } = request.origin();
  const own = `${request.inputs.get(IS_TLS) ? "https" : "http"}://${name}${port ? `:${port}` : ""}`;
  const target = resolveTarget(request, own + url, { ...line, fixed: own }, flags.noEscape);
  if (target instanceof Refusal) return target;
  const { localAddress, localPort } = request.inputs.markUncacheable().client;
  return mapToBackend(request, {
    ...target,
    parameters: {},
    address: { host: localAddress, port: localPort },
  });
}
