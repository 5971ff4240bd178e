// Writes the systemd unit and the logrotate file for a server root, with this machine's paths.
import { join } from "node:path";
import { escapeShell } from "../../base/escape.ts";
import { PID_FILE } from "./config.ts";

function doubleQuoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/** Quotes a word for a unit file, where `%` starts a specifier. */
function unitWord(text: string): string {
  return (/^[\w/.+-]+$/.test(text) ? text : doubleQuoted(text)).replaceAll("%", "%%");
}

/** Returns the unit. The second argument is the command that runs vhostd. */
export function unit(root: string, [program, ...words]: readonly [string, ...string[]]): string {
  // systemd expands `$` in a command's arguments, but not in the program's name.
  const args = [...words, "-d", root].map((word) => word.split("$").join("$$"));
  const vhostd = [program, ...args].map(unitWord).join(" ");
  const usesSharedTmp = [root, program, ...words].some((path) => /^(\/var)?\/tmp\//.test(path));
  const writable = [
    ...["logs", "md", "htdocs"].map((name) => join(root, name)),
    "-/var/lib/php",
    ...(usesSharedTmp ? ["/tmp"] : []),
  ];
  return `[Unit]
Description=vhostd HTTP server
After=network-online.target nss-lookup.target
Wants=network-online.target

[Service]
# "systemctl start" returns once the server listens. The message comes from systemd-notify, which is a child process.
Type=notify
NotifyAccess=all
ExecStart=${vhostd}
# It waits for the outcome, so "systemctl reload" fails when the reload does.
ExecReload=${vhostd} -k graceful
Restart=on-failure
# These mean that the server cannot start, which another try would not change.
RestartPreventExitStatus=1 2
# A worker that is killed for memory is replaced, and the others go on.
OOMPolicy=continue
# TERM goes to the primary alone, which stops its workers within GracefulShutdownTimeout.
KillMode=mixed
TimeoutStopSec=20
LimitNOFILE=65536
UMask=0027

# The primary runs as root. Workers and scripts run as the User of httpd.conf, with no capability.
CapabilityBoundingSet=CAP_CHOWN CAP_DAC_OVERRIDE CAP_FOWNER CAP_KILL CAP_NET_BIND_SERVICE CAP_SETGID CAP_SETUID
NoNewPrivileges=yes
# It may write only the logs, the certificate store, and for applications, their sites and PHP's sessions.
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths=${writable.map(unitWord).join(" ")}
PrivateTmp=${usesSharedTmp ? "no" : "yes"}
PrivateDevices=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectControlGroups=yes
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictSUIDSGID=yes

[Install]
WantedBy=multi-user.target
`;
}

/** Returns the logrotate file. It uses `kill` and not `vhostd -k`, since Node cannot run under logrotate's own unit. */
export function logrotate(root: string): string {
  const logs = join(root, "logs").replace(/[*?[]/g, "[$&]").replaceAll("\\", "?");
  const pidFile = escapeShell(join(root, PID_FILE));
  return `${doubleQuoted(`${logs}/*.log`)} {
    weekly
    rotate 8
    missingok
    notifempty
    compress
    delaycompress
    sharedscripts
    postrotate
        [ ! -s ${pidFile} ] || kill -USR1 "$(cat ${pidFile})"
    endscript
}
`;
}
