import type { Loaded } from "../config/load.ts";
import {
  addressShared,
  behindDefault,
  crossAddress,
  mainAddress,
  notListening,
  portSteals,
  unreachable,
} from "./checks/addresses.ts";
import type { Check, Finding } from "./checks/finding.ts";
import { mainAfterVhost, noDocumentRoot, portBasedMix, vhostOrder } from "./checks/layout.ts";
import { logUnwritable } from "./checks/logs.ts";
import { dnsInAddress, mainName, nameShadowed, noServerName, serverPathShadowed } from "./checks/names.ts";
import { Reach } from "./reach.ts";

export const CHECKS: readonly Check[] = [
  mainName,
  mainAddress,
  behindDefault,
  portSteals,
  addressShared,
  notListening,
  dnsInAddress,
  noServerName,
  nameShadowed,
  serverPathShadowed,
  noDocumentRoot,
  portBasedMix,
  logUnwritable,
  unreachable,
  crossAddress,
  mainAfterVhost,
  vhostOrder,
];

export const WARNING_CHECKS: readonly Check[] = CHECKS.filter(({ severity }) => severity === "warning");

/** What the reader found and, if the configuration is usable, its traps: by file, then by line. */
export function diagnose({ config, problems }: Loaded, checks: readonly Check[] = CHECKS): Finding[] {
  const findings: Finding[] = [...problems];
  if (config) {
    const reach = new Reach(config);
    for (const check of checks) {
      const found = [...check.find(reach, findings)];
      for (const each of found) findings.push({ code: check.code, severity: check.severity, ...each });
    }
  }
  return findings.sort(({ at: a }, { at: b }) =>
    a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1,
  );
}
