import { parseSubnet } from "../../base/address.ts";
import { lookUpAll } from "../../base/dns/batch.ts";
import type { Resolver } from "../../base/dns/resolver.ts";
import type { Draft } from "../model/draft.ts";
import { type Problems, quote } from "../problem.ts";

/**
 * Completes the `RemoteIP…` lists. Names get their addresses, and the main server's entries are appended to each
 * vhost's.
 */
export async function settleProxies(draft: Draft, resolver: Resolver, problems: Problems): Promise<void> {
  await lookUpProxies(draft, resolver, problems);
  const { proxies = [], proxyProtocolExceptions = [] } = draft.main.settings;
  for (const { settings } of draft.vhosts) {
    settings.proxies &&= [...settings.proxies, ...proxies];
    settings.proxyProtocolExceptions &&= [...settings.proxyProtocolExceptions, ...proxyProtocolExceptions];
  }
}

async function lookUpProxies(draft: Draft, resolver: Resolver, problems: Problems): Promise<void> {
  const named = [draft.main, ...draft.vhosts]
    .flatMap(({ settings }) => [...(settings.proxies ?? []), ...(settings.proxyProtocolExceptions ?? [])])
    .filter(({ subnets }) => subnets.length === 0);
  if (named.length === 0) return;
  const found = await lookUpAll(
    named.map(({ written }) => written.toLowerCase()),
    (name) => resolver.addresses(name),
  );
  for (const { written, at, subnets } of named) {
    subnets.push(
      ...(found.get(written.toLowerCase()) ?? []).flatMap((address) => parseSubnet(address) ?? []),
    );
    if (subnets.length === 0)
      problems.cannotServe(at, `${quote(written)} does not resolve`, "Write its address or its network");
  }
}
