import { allServers, type Config } from "../config/model/config.ts";
import { certificatesInUse } from "../tls/managed.ts";
import type { CertificateStatus } from "./status.ts";

/** Lists the certificates that are in use or awaited from ACME, with the first to expire first. */
export function certificatesOf(config: Config): CertificateStatus[] {
  const found = new Map<string, CertificateStatus>();
  for (const { settings } of allServers(config)) {
    if (!settings.tls) continue;
    const { managedDomain: domain } = settings.tls;
    const isManaged = domain !== undefined;
    const certificates = certificatesInUse(settings.tls);
    for (const { file, names, issuer, notAfter } of certificates)
      found.set(file, { names, isManaged, file, issuer, expiresAt: new Date(notAfter).toISOString() });
    if (domain && certificates.length === 0)
      found.set(domain.name, { names: domain.names, isManaged, file: null, issuer: null, expiresAt: null });
  }
  const end = ({ expiresAt }: CertificateStatus): number => (expiresAt ? Date.parse(expiresAt) : 0);
  return [...found.values()].sort((one, other) => end(one) - end(other));
}
