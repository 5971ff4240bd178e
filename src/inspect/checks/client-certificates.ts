// Finds settings under which a server refuses every client certificate, or fails to refuse a revoked one.
import { shortPath } from "../../base/paths.ts";
import type { ClientVerification } from "../../config/model/client-certificates.ts";
import { allServers, type Config } from "../../config/model/config.ts";
import type { Check } from "./finding.ts";

function distinctVerifications(config: Config): Set<ClientVerification> {
  return new Set(allServers(config).flatMap(({ settings }) => settings.tls?.clientVerification ?? []));
}

export const noClientAuthority: Check = {
  code: "no-client-authority",
  severity: "warning",
  *find({ config }) {
    for (const { level, authorities, at } of distinctVerifications(config)) {
      if (level === "optional_no_ca" || authorities.length > 0) continue;
      yield {
        at,
        message: "No authority is trusted, so every client that sends a certificate is refused",
        fix: "Name the clients' authority with SSLCACertificateFile",
      };
    }
  },
};

export const revocationList: Check = {
  code: "revocation-list",
  severity: "warning",
  *find({ config }) {
    for (const { revocationCheck, revocationLists } of distinctVerifications(config)) {
      const isCurrent = ({ nextUpdate }: { nextUpdate: number }): boolean => nextUpdate > Date.now();
      const covered = new Set(revocationLists.filter(isCurrent).map(({ issuer }) => issuer));
      const list = revocationLists.find(({ issuer }) => !revocationCheck || !covered.has(issuer));
      if (!list) continue;
      const { at, path } = list.file;
      yield revocationCheck
        ? {
            at,
            message: `A revocation list in ${shortPath(path)} has expired, so all of its issuer's clients are refused`,
            fix: "Get a new list, and reload",
          }
        : {
            at,
            message: `The revocation lists in ${shortPath(path)} are not checked, so a revoked certificate is accepted`,
            fix: "Add SSLCARevocationCheck chain",
          };
    }
  },
};
