// Finds what keeps a managed domain from getting its certificate, or from using it.
import { accessSync, constants, existsSync } from "node:fs";
import { dirname } from "node:path";
import { whyNeverOrdered } from "../../acme/schedule.ts";
import { describeError } from "../../base/errors.ts";
import { certifiableName } from "../../config/directives/arguments/acme.ts";
import type { ManagedDomain } from "../../config/model/acme.ts";
import { allServers, type Config } from "../../config/model/config.ts";
import { describeDomain, domainStatus, NEVER_ORDERED } from "../words/acme.ts";
import { listNames } from "../words/certificates.ts";
import { lineOf } from "../words/servers.ts";
import type { Check } from "./finding.ts";

function domainsOf({ acme }: Config): ManagedDomain[] {
  return [...(acme?.domains.values() ?? [])];
}

const FIXES = {
  unused: "Give a vhost that ServerName, or write MDRenewMode always",
  agreement: "Read them, and add MDCertificateAgreement accepted",
  ports: "Listen on one of them, or say with MDPortMap which local port it leads to",
};

const notOrdered: Check = {
  code: "acme-not-ordered",
  severity: "warning",
  *find({ config }) {
    for (const domain of domainsOf(config)) {
      const why = whyNeverOrdered(domain);
      if (!why || why === "manual" || why === "static") continue;
      const message = `No certificate is ordered for ${domain.name}, as ${NEVER_ORDERED[why]}`;
      yield { at: domain.at, message, fix: FIXES[why] };
    }
  },
};

const failing: Check = {
  code: "acme-failing",
  severity: "warning",
  *find({ config }) {
    for (const domain of domainsOf(config)) {
      const { error, state } = domainStatus(domain);
      if (error || state === "expired") yield { at: domain.at, message: describeDomain(domain) };
    }
  },
};

const CLOSED_AUTHORITY = /\.buypass\.(com|no)$/;
const LETS_ENCRYPT_HOST = /\.api\.letsencrypt\.org$/;
const LETS_ENCRYPT_KEYS = ["P-256", "P-384", "RSA 2048", "RSA 3072", "RSA 4096"];

const willBeRefused: Check = {
  code: "acme-authority",
  severity: "warning",
  *find({ config }) {
    for (const domain of domainsOf(config).filter((each) => !whyNeverOrdered(each))) {
      const { name, at, authorities, keys } = domain;
      const hosts = authorities.map((url) => new URL(url).hostname);
      if (hosts.some((host) => CLOSED_AUTHORITY.test(host))) {
        const message = `Buypass has closed its ACME service, so ${name} gets no certificate from it`;
        yield { at, message, fix: "Write MDCertificateAuthority letsencrypt" };
      }
      if (!hosts.some((host) => LETS_ENCRYPT_HOST.test(host))) continue;
      for (const key of keys.map((each) => (each.type === "rsa" ? `RSA ${each.bits}` : each.curve))) {
        if (LETS_ENCRYPT_KEYS.includes(key)) continue;
        const message = `Let's Encrypt refuses ${key} keys, so ${name} gets no such certificate`;
        yield { at, message, fix: `Give MDPrivateKeys one of ${LETS_ENCRYPT_KEYS.join(", ")}` };
      }
    }
  },
};

const noHttps: Check = {
  code: "acme-no-https",
  severity: "warning",
  *find({ config }) {
    if (!config.acme) return;
    const shown = new Set(allServers(config).map(({ settings }) => settings.tls?.managedDomain));
    for (const domain of domainsOf(config)) {
      if (
        !domain.isUsed ||
        shown.has(domain) ||
        domain.renewMode === "always" ||
        domain.staticFiles.length > 0
      )
        continue;
      yield {
        at: domain.at,
        message: `No server for ${domain.name} speaks TLS, so its certificate is never shown`,
        fix: "Add Listen 443, and a <VirtualHost *:443> with that ServerName",
      };
    }
  },
};

const nameLeftOut: Check = {
  code: "certificate-name",
  severity: "warning",
  *find({ config }) {
    for (const server of config.acme ? allServers(config) : []) {
      const domain = server.settings.tls?.managedDomain;
      const names = [...(server.nameSource === "ServerName" ? [server.name] : []), ...server.serverAliases];
      const missing = names.filter((name) => domain && !domain.names.includes(certifiableName(name) ?? ""));
      if (missing.length === 0) continue;
      yield {
        at: lineOf(server, "ServerName"),
        message: `The certificate of the MDomain ${domain?.name} leaves out ${listNames(missing)}, so browsers will refuse it there`,
        fix: "Add each full name to the MDomain. A pattern, an address or a lone label cannot be added",
      };
    }
  },
};

const storeUnwritable: Check = {
  code: "acme-store",
  severity: "warning",
  *find({ config }, earlier) {
    const domain = domainsOf(config).find((each) => whyNeverOrdered(each) !== "static");
    if (!config.acme || !domain || config.isLenient || earlier.some(({ code }) => code === "acme-store"))
      return;
    let folder = config.acme.storeDir;
    while (!existsSync(folder)) folder = dirname(folder);
    try {
      accessSync(folder, constants.W_OK | constants.X_OK);
    } catch (error) {
      yield {
        at: config.main.lines.get("MDStoreDir") ?? domain.at,
        message: `Cannot write the certificate store ${config.acme.storeDir}: ${describeError(error)}`,
        fix: "Name a folder that this user may write with MDStoreDir",
      };
    }
  },
};

const notifyUnrunnable: Check = {
  code: "acme-notify",
  severity: "warning",
  *find({ config }) {
    const programs = new Map(domainsOf(config).map(({ notifyCommand, at }) => [notifyCommand?.[0], at]));
    for (const [program, at] of config.isLenient ? [] : programs) {
      try {
        if (program?.startsWith("/")) accessSync(program, constants.X_OK);
      } catch (error) {
        const message = `The MDNotifyCmd ${program} cannot be run: ${describeError(error)}`;
        yield { at, message, fix: "Name a program that User may execute" };
      }
    }
  },
};

export const ACME_CHECKS: readonly Check[] = [
  notOrdered,
  willBeRefused,
  failing,
  noHttps,
  nameLeftOut,
  storeUnwritable,
  notifyUnrunnable,
];
