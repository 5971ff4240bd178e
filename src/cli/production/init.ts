// Runs `vhostd init --production`, which writes a server root for a public server and overwrites nothing.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { findAccount } from "../../base/accounts.ts";
import { describeError, Failure } from "../../base/errors.ts";
import { escapeControls, escapeShell } from "../../base/escape.ts";
import { readOrNothing } from "../../base/files.ts";
import { packageRoot } from "../../base/package.ts";
import { selfSignedPair } from "../../tls/self-signed.ts";
import type { Flags } from "../arguments.ts";
import { print } from "../output.ts";
import { type DomainFlags, readDomainFlags } from "../serve/domains.ts";
import { mayEnter } from "../serve/public-config.ts";
import { CATCH_ALL, productionConfig, SITE_MACRO } from "./config.ts";
import { logrotate, unit } from "./system.ts";

const [CONFIG, UNIT, LOGROTATE] = ["conf/httpd.conf", "conf/vhostd.service", "conf/vhostd.logrotate"];

export async function initProduction(folder: string, flags: Flags): Promise<number> {
  const root = resolve(folder);
  const domains = readDomainFlags(flags);
  if (escapeControls(root) !== root)
    throw new Failure(
      `${JSON.stringify(root)} has a character that a unit cannot hold. Choose another folder.`,
    );
  if (existsSync(join(root, CONFIG)) && !readOrNothing(join(root, CONFIG)).includes(SITE_MACRO))
    throw new Failure(
      `${root} already has a configuration of another kind, which is left as it is. Name a new folder.`,
    );
  const account = findAccount("www-data") ?? findAccount("nobody");
  const user = account?.name ?? "#65534";
  const files = new Map([
    [CATCH_ALL.file, await selfSignedPair(CATCH_ALL.name)],
    [UNIT, unit(root, [process.execPath, join(packageRoot, "dist/cli/main.js")])],
    [LOGROTATE, logrotate(root)],
    [CONFIG, productionConfig(domains, user)],
  ]);
  const kept = [...files.keys()].filter((name) => existsSync(join(root, name)));
  try {
    for (const name of ["conf/sites", "htdocs", ...domains.names.map((each) => `htdocs/${each}`)])
      mkdirSync(join(root, name), { recursive: true });
    mkdirSync(join(root, "logs"), { recursive: true, mode: 0o750 });
    mkdirSync(join(root, "md"), { recursive: true, mode: 0o700 });
    for (const [name, text] of files) {
      const mode = name === CATCH_ALL.file ? 0o600 : 0o644;
      if (!kept.includes(name)) writeFileSync(join(root, name), text, { flag: "wx", mode });
    }
  } catch (error) {
    throw new Failure(`Cannot write the configuration in ${root}: ${describeError(error)}.`);
  }
  const cannotEnter = account && !mayEnter(account.uid, join(root, "htdocs"));
  print([
    ...kept.map((name) => `Kept ${join(root, name)}, which was there already.`),
    ...nextSteps(root, domains),
    ...(cannotEnter
      ? ["", `The user ${user} cannot enter ${root}/htdocs. Open the folders above it, or change User.`]
      : []),
  ]);
  return 0;
}

function nextSteps(root: string, { isAgreed }: DomainFlags): string[] {
  const path = (name: string): string => escapeShell(join(root, name));
  return [
    `The configuration is ${join(root, CONFIG)}. For each site, fill htdocs/NAME and add the line: Use Site NAME`,
    ...(isAgreed
      ? []
      : ["No certificate is ordered until you take the # off its MDCertificateAgreement line."]),
    "",
    "To install and start the service, as root:",
    "",
    `  install -m 644 ${path(UNIT)} /etc/systemd/system/vhostd.service`,
    `  install -m 644 ${path(LOGROTATE)} /etc/logrotate.d/vhostd`,
    "  systemctl daemon-reload",
    "  systemctl enable --now vhostd",
  ];
}
