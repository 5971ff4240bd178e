import type { Loaded } from "../../config/load.ts";
import type { Config } from "../../config/model/config.ts";
import { PASSED_OVER, whereRead } from "../../config/problem.ts";
import { finishesIn } from "../probes/allowance.ts";
import { Reach } from "../reach/reach.ts";
import { ACME_CHECKS } from "./acme.ts";
import { addressShared, behindDefault, crossAddress, mainAddress, portSteals } from "./addresses.ts";
import { addressHides, firstIsDefault, noCrossAddress, takesMainName } from "./apache-2.4.ts";
import {
  certificateExpired,
  certificateExpiring,
  certificateName,
  httpsPortPlain,
  tlsMixed,
} from "./certificates.ts";
import { noClientAuthority, revocationList } from "./client-certificates.ts";
import type { Check, Finding } from "./finding.ts";
import { mainAfterVhost, noDocumentRoot, portBasedMix, vhostOrder } from "./layout.ts";
import { listenPort, notListening } from "./listens.ts";
import { logUnwritable } from "./logs.ts";
import { dnsInAddress, mainName, nameShadowed, noServerName, serverPathShadowed } from "./names.ts";
import { anyProxy, proxyProtocolOverridden } from "./remote-ip.ts";
import { SITE_CHECKS } from "./site/all.ts";
import { unreachable } from "./unreachable.ts";

export const CHECKS: readonly Check[] = [
  mainName,
  mainAddress,
  behindDefault,
  portSteals,
  addressShared,
  addressHides,
  takesMainName,
  noCrossAddress,
  notListening,
  dnsInAddress,
  noServerName,
  nameShadowed,
  serverPathShadowed,
  noDocumentRoot,
  portBasedMix,
  certificateName,
  certificateExpired,
  noClientAuthority,
  revocationList,
  certificateExpiring,
  ...ACME_CHECKS,
  tlsMixed,
  httpsPortPlain,
  logUnwritable,
  anyProxy,
  proxyProtocolOverridden,
  unreachable,
  crossAddress,
  mainAfterVhost,
  vhostOrder,
  firstIsDefault,
  listenPort,
];

/** These checks find what is missing from this machine, which a lenient reading passes over. */
export const FOLDER_CHECKS: readonly Check[] = [noDocumentRoot, logUnwritable];

export const WARNING_CHECKS: readonly Check[] = CHECKS.filter(({ severity }) => severity === "warning");

/** Each check may use this much processor time, in milliseconds. */
const ALLOWANCE_MS = 1500;
const ALLOWANCE_MS_PER_VHOST = 0.5;

function runChecks(checks: readonly Check[], config: Config, findings: Finding[]): void {
  const reach = new Reach(config);
  const allowance = ALLOWANCE_MS + ALLOWANCE_MS_PER_VHOST * config.vhosts.length;
  const unfinished: string[] = [];
  for (const check of checks) {
    if (check.rules && !check.rules.includes(config.vhostRules)) continue;
    const { code, severity } = check;
    const isPassedOver = config.isLenient && FOLDER_CHECKS.includes(check);
    const found: Finding[] = [];
    const isWhole = finishesIn(allowance, () => {
      for (const each of check.find(reach, findings))
        found.push({ code, severity, ...each, ...(isPassedOver && PASSED_OVER) });
    });
    for (const each of found) findings.push(each);
    if (!isWhole) unfinished.push(code);
  }
  if (unfinished.length === 0) return;
  const message = `The configuration is too large to check in full. These checks stopped early: ${unfinished.join(", ")}`;
  const fix = "Try the URLs that matter with vhostd explain";
  findings.push({ code: "check-stopped", severity: "note", at: config.main.at, message, fix });
}

/** Returns the reader's problems and, if the configuration is usable, the checks' findings, sorted by file and line. */
export function diagnose(
  { config, problems }: Loaded,
  checks: readonly Check[] = [...CHECKS, ...SITE_CHECKS],
): Finding[] {
  const findings: Finding[] = [...problems];
  if (config) runChecks(checks, config, findings);
  return findings.sort((one, other) => {
    const [a, b] = [whereRead(one.at), whereRead(other.at)];
    return a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1;
  });
}
