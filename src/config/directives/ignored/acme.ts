// The rest of mod_md: what changes nothing here, and what vhostd does without.
import { type Call, type Directive, noteNoEffect, ONE_OR_MORE, SERVER, warnOfNicety } from "../directive.ts";

function declareEach(names: string, help: string, apply: (call: Call) => void): Directive[] {
  return names.split(/\s+/).map((name) => ({
    name,
    syntax: "...",
    takes: ONE_OR_MORE,
    contexts: SERVER,
    inheritance: "none",
    help,
    apply: ([word], call) => (/^off$/i.test(word) ? noteNoEffect(call) : apply(call)),
  }));
}

function nicety(names: string, lack: string): Directive[] {
  return declareEach(names, `A warning, unless it is \`off\`: vhostd ${lack}.`, (call) =>
    warnOfNicety(call, lack),
  );
}

export const UNUSED_ACME: readonly Directive[] = [
  ...declareEach(
    `MDActivationDelay MDCertificateCheck MDCertificateMonitor MDCertificateProtocol MDCertificateStatus
     MDChallengeDns01Version MDCheckInterval MDInitialDelay MDRetryFailover MDServerStatus MDStapleOthers
     MDStaplingKeepResponse MDStaplingRenewWindow MDStoreLocks MDWarnWindow`,
    "No effect: it tunes mod_md's timers, locks, stapling or status pages.",
    noteNoEffect,
  ),
  ...nicety("MDStapling MDMustStaple", "does not staple OCSP responses"),
  ...nicety("MDMessageCmd", "needs no reload for a new certificate, and runs only MDNotifyCmd"),
  ...nicety("MDChallengeDns01", "does not answer the challenge dns-01"),
  ...nicety("MDProfile MDProfileMandatory", "orders with the authority's default profile"),
];
