// Finds what makes a browser refuse an HTTPS site whose configuration is valid.
import { formatEndpoint } from "../../base/address.ts";
import { shortPath } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import { remembered } from "../../base/remembered.ts";
import { hasWildcard } from "../../base/wildcard.ts";
import { allServers, type Config, type Server } from "../../config/model/config.ts";
import type { Certificate } from "../../config/model/tls.ts";
import { covers } from "../../tls/selection.ts";
import type { Arrival } from "../../vhost/match.ts";
import { ask, byName } from "../probes/probe.ts";
import { daysLeft, describeValidity, listNames } from "../words/certificates.ts";
import { lineOf, mention } from "../words/servers.ts";
import type { Check } from "./finding.ts";

const NOTICE_DAYS = 14;

function certificateLine(server: Server, { main }: Config): Position {
  return lineOf(server.lines.has("SSLCertificateFile") ? server : main, "SSLCertificateFile");
}

/** Returns the server's certificates, unless ACME manages them. The ACME checks cover those. */
function unmanaged({ settings: { tls } }: Server): readonly Certificate[] {
  return tls && !tls.managedDomain ? tls.certificates : [];
}

/** Yields each certificate once, with the first line that names it. */
function* distinctCertificates(config: Config): Generator<[Certificate, Position]> {
  const seen = new Set<string>();
  for (const server of allServers(config)) {
    for (const certificate of unmanaged(server)) {
      if (!seen.has(certificate.file)) yield [certificate, certificateLine(server, config)];
      seen.add(certificate.file);
    }
  }
}

/** Returns the server's `ServerName` and aliases, except for patterns that a certificate cannot hold. */
function writtenNames({ name, nameSource, serverAliases }: Server): string[] {
  const aliases = serverAliases.filter((alias) => !hasWildcard(alias.replace(/^\*\./, "")));
  return nameSource === "ServerName" ? [name, ...aliases] : aliases;
}

export const certificateName: Check = {
  code: "certificate-name",
  severity: "warning",
  *find({ config }) {
    for (const server of allServers(config)) {
      for (const certificate of unmanaged(server)) {
        const missing = writtenNames(server).filter((name) => !covers(certificate, name));
        if (missing.length === 0) continue;
        const { file, names } = certificate;
        const scope = names.length > 0 ? `It is for ${listNames(names)}` : "It has no subjectAltName";
        yield {
          at: server.lines.get("SSLCertificateFile") ?? lineOf(server, "ServerName"),
          message: `The certificate ${shortPath(file)} does not cover ${listNames(missing)}, so browsers will refuse it. ${scope}`,
          fix: "Get a certificate that has each of the server's names",
        };
      }
    }
  },
};

function validity(code: string, severity: Check["severity"], applies: (each: Certificate) => boolean): Check {
  return {
    code,
    severity,
    *find({ config }) {
      for (const [certificate, at] of distinctCertificates(config)) {
        if (!applies(certificate)) continue;
        yield {
          at,
          message: `The certificate ${shortPath(certificate.file)} ${describeValidity(certificate)}`,
          fix: certificate.notBefore > Date.now() ? "Check this machine's clock" : "Renew it, and reload",
        };
      }
    },
  };
}

const isInvalid = (each: Certificate): boolean => daysLeft(each) < 0 || each.notBefore > Date.now();

export const certificateExpired = validity("certificate-expired", "warning", isInvalid);

export const certificateExpiring = validity(
  "certificate-expiring",
  "note",
  (each) => !isInvalid(each) && daysLeft(each) < NOTICE_DAYS,
);

const firstOfEachProtocol = remembered((arrivals: readonly Arrival[]) => ({
  tls: arrivals.find(({ server }) => server.settings.tls),
  plain: arrivals.find(({ server }) => !server.settings.tls),
}));

export const tlsMixed: Check = {
  code: "tls-mixed",
  severity: "warning",
  *find({ config, places }) {
    if (!allServers(config).some(({ settings }) => settings.tls)) return;
    for (const vhost of config.vhosts) {
      const { tls } = vhost.settings;
      const arrival = vhost.addresses
        .flatMap((address) => firstOfEachProtocol(places.at(address))[tls ? "plain" : "tls"] ?? [])
        .find((other) => ask(byName(other, vhost.name)).server === vhost);
      if (!arrival) continue;
      const place = `${mention(arrival.server)} decides for ${formatEndpoint(arrival.local)}`;
      yield {
        at: tls ? lineOf(vhost, "SSLEngine") : vhost.at,
        message: tls
          ? `${vhost.name} has SSLEngine on, but ${place} and speaks plain HTTP, so there it is never served`
          : `${vhost.name} has no SSLEngine on, but ${place} and speaks TLS, so there it is served with the wrong certificate`,
        fix: "Give the vhosts for HTTP and for HTTPS different ports, as in *:80 and *:443",
      };
    }
  },
};

export const httpsPortPlain: Check = {
  code: "https-port-plain",
  severity: "warning",
  *find({ config, places }) {
    for (const { port, protocol, at } of config.listens) {
      if (protocol ? protocol !== "https" : port !== 443) continue;
      const here = places.all.filter(({ local }) => local.port === port);
      // With TLS on some vhost of this port, `tls-mixed` says what is wrong.
      const hasTls = ({ settings, addresses }: Server): boolean =>
        settings.tls !== undefined && addresses.some((address) => address.port === port);
      if (here.some(({ server }) => server.settings.tls) || config.vhosts.some(hasTls)) continue;
      yield {
        at,
        message: `Port ${port} is for HTTPS, but no server there has SSLEngine on, so it speaks plain HTTP`,
        fix: `Add a <VirtualHost *:${port}> with a certificate, or write http after the port`,
      };
    }
  },
};
