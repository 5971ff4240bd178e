// `MDRequireHttps`: a redirect for a domain's plain servers, and HSTS for those that speak TLS.
import type { ManagedDomain } from "../model/acme.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { HeaderAction } from "../model/rules/headers.ts";

/** The HSTS header, for half a year as in mod_md. A `Header always set` line overrides it, wherever that stands. */
const HSTS: HeaderAction = {
  verb: "setifempty",
  name: "Strict-Transport-Security",
  value: ["max-age=15768000"],
  pattern: undefined,
  condition: undefined,
  isEarly: false,
};

export function requireHttps(
  { main, vhosts }: Draft,
  domainOf: ReadonlyMap<ServerDraft, ManagedDomain>,
): void {
  for (const [server, { requireHttps: mode, names, at }] of domainOf) {
    const isPermanent = mode === "permanent";
    const { settings, layer } = server;
    if (settings.tls) {
      // Every vhost would inherit the main server's header, those of other domains too.
      const isOwn = server !== main || vhosts.length === 0;
      if (isPermanent && isOwn) layer.alwaysHeaders = [...(layer.alwaysHeaders ?? []), HSTS];
    } else if (mode !== "off") {
      settings.httpsRedirect = { isPermanent, names, at };
    }
  }
  // A vhost that has no redirect of its own must not inherit the main server's.
  if (main.settings.httpsRedirect) for (const { settings } of vhosts) settings.httpsRedirect ??= undefined;
}
