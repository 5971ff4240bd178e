import { isNarrowed, isStatusHandler } from "../../../config/model/rules/status.ts";
import { GET } from "../../../http/methods.ts";
import type { Check } from "../finding.ts";
import { scopesOf } from "./scopes.ts";

export const statusUnguarded: Check = {
  code: "status-unguarded",
  severity: "warning",
  *find({ config }) {
    const unguarded = scopesOf(config).neverUseful(
      ({ handler }) => (handler && isStatusHandler(handler) ? [handler] : []),
      ({ rules }) => isNarrowed(rules, GET),
    );
    for (const [{ at }] of unguarded) {
      yield {
        at,
        message: "No line names who may see this status page, so every client but this machine gets 403",
        fix: 'Add "Require local", "Require ip NETWORK" or "Require valid-user" beside it',
      };
    }
  },
};
