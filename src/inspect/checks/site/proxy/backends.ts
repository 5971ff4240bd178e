// Checks for back ends that cannot be reached as they are named, or not safely.
import { addressInHost, isLoopback } from "../../../../base/address.ts";
import { toText } from "../../../../base/bytes.ts";
import { escapePath } from "../../../../base/escape.ts";
import { allServers, type Config, isMagic, type Server } from "../../../../config/model/config.ts";
import {
  type ProxyOrigin,
  parseOrigin,
  splitOrigin,
  usesTls,
  workerName,
} from "../../../../config/model/proxy.ts";
import type { Proxying } from "../../../../config/model/rules/proxy.ts";
import { isListenedOn } from "../../../../config/settle/listens.ts";
import { membersOf } from "../../../../site/map/proxy/workers.ts";
import { matchesProxy } from "../../../../site/rules/proxy.ts";
import { applySections } from "../../../../site/sections/merge.ts";
import { arriveAt } from "../../../../tls/selection.ts";
import { served } from "../../../probes/probe.ts";
import type { ProxyRoute } from "../../../words/backends.ts";
import { mention } from "../../../words/servers.ts";
import type { Check } from "../../finding.ts";
import { visit } from "../visitor.ts";
import { eachRoute } from "./routes.ts";

/** Returns the origins that a route connects to over TCP, which for a balancer are its members'. */
function originsOf({ lists }: Server, { fixed, to }: ProxyRoute): ProxyOrigin[] {
  const members = membersOf(lists.proxy, workerName(fixed)).filter(({ parameters }) => !parameters.socket);
  const urls = /^unix:/i.test(to ?? "") ? [] : [fixed, ...members.map(({ name }) => name)];
  return urls
    .flatMap((url) => parseOrigin(splitOrigin(url)[0]) ?? [])
    .filter(({ scheme }) => scheme !== "balancer");
}

function proxyingFor({ lists, lookupDefaults }: Server, { fixed }: ProxyRoute): Proxying {
  const sections = lists.proxy?.sections.filter((section) =>
    matchesProxy(section, `${fixed}${splitOrigin(fixed)[1] ? "" : "/"}`),
  );
  return applySections(lookupDefaults, sections ?? []).proxying ?? {};
}

function isThisMachine(host: string): boolean {
  return isLoopback(host) || host === "0.0.0.0" || /(^|\.)localhost$/.test(host);
}

export const proxyTlsOff: Check = {
  code: "proxy-tls-off",
  severity: "warning",
  find: ({ config }) =>
    eachRoute(config, (server, route) => {
      // A line of the main server's may be meant only for the vhosts.
      if (server === config.main && config.vhosts.length > 0) return undefined;
      if (!originsOf(server, route).some(usesTls) || proxyingFor(server, route).tls?.isOn) return undefined;
      const message = `${mention(server)} may not speak TLS to a back end, so requests for ${route.from} get 500`;
      return { at: route.at, message, fix: 'Add "SSLProxyEngine On"' };
    }),
};

export const proxyUnverified: Check = {
  code: "proxy-unverified",
  severity: "note",
  find: ({ config }) =>
    eachRoute(config, (server, route) => {
      const far = originsOf(server, route).find((origin) => usesTls(origin) && !isThisMachine(origin.host));
      const tls = far && proxyingFor(server, route).tls;
      if (!far || !tls?.isOn || tls.checksChain) return undefined;
      return {
        at: route.at,
        message: `Nothing checks who issued the certificate of ${far.authority}, so anyone on the way could stand in for it`,
        fix: 'Add "SSLProxyVerify require", and SSLProxyCACertificateFile for a private authority',
      };
    }),
};

export const proxyNoMembers: Check = {
  code: "proxy-no-members",
  severity: "warning",
  find: ({ config }) =>
    eachRoute(config, (server, { at, fixed, from, pass }) => {
      const isNamed = /^balancer:\/\/[^/]+\//i.test(typeof pass?.from === "string" ? `${fixed}/` : fixed);
      const name = workerName(fixed);
      if (!isNamed || membersOf(server.lists.proxy, name).length > 0) return undefined;
      return {
        at,
        message: `${toText(name)} has no members in ${mention(server)}, so requests for ${from} get 503`,
        fix: `Add BalancerMember lines inside <Proxy "${toText(name)}">`,
      };
    }),
};

/** Returns the address at which a connection to the origin would reach vhostd itself, if it would. No name is looked up. */
function ownAddress({ host, port }: ProxyOrigin, server: Server, config: Config): string | undefined {
  const literal = addressInHost(host.includes(":") ? `[${host}]` : host);
  const named = server.addresses.map(({ address }) => address).filter((address) => !isMagic(address));
  const isOwnName = [server.name, ...server.serverAliases].includes(host);
  const isOwnAddress =
    literal &&
    [...config.listens, ...allServers(config).flatMap((each) => each.addresses)].some(
      ({ address }) => address === literal,
    );
  const address = isOwnName
    ? (literal ?? named[0] ?? "127.0.0.1")
    : isOwnAddress || isThisMachine(host)
      ? (literal ?? "127.0.0.1")
      : undefined;
  return address && isListenedOn(config.listens, { address, port }) ? address : undefined;
}

export const proxyLoop: Check = {
  code: "proxy-loop",
  severity: "warning",
  find: ({ config }) =>
    eachRoute(config, (server, route) => {
      for (const origin of originsOf(server, route)) {
        const { port } = origin;
        const address =
          config.listens.some((listen) => listen.port === port) && ownAddress(origin, server, config);
        if (!address) continue;
        const host = { name: proxyingFor(server, route).preservesHost ? server.name : origin.host, port };
        const probe = {
          arrival: arriveAt(config, { address, port }),
          host,
          path: escapePath(splitOrigin(route.fixed)[1]) || "/",
        };
        const next = served(probe);
        if (!next || visit(probe, next)?.mapping?.at !== route.at) continue;
        return {
          at: route.at,
          message: `${origin.authority} is this server, and ${mention(next)} sends the request there again, without end`,
          fix: "Name the port that the application listens on",
        };
      }
      return undefined;
    }),
};
