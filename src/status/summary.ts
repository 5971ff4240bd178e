// Puts the status into words and tables, which the page and `-k status` each lay out in their own way.
import { formatCount, plural } from "../base/plural.ts";
import {
  type CertificateStatus,
  connectionsOf,
  MAX_REQUESTS_SHOWN,
  type Status,
  type Traffic,
} from "./status.ts";
import { bytes, duration, milliseconds, relativeTime, rounded } from "./words.ts";

const MAX_ROWS = 1000;
const LONG_TABLE = 20;
const EXPIRY_WARNING_MS = 14 * 86_400_000;

const STATE_TONES = { up: "good", down: "bad", untried: undefined } as const;
const PROGRAM_TONES = {
  starting: undefined,
  running: "good",
  restarting: "bad",
  stopping: undefined,
} as const;

export interface Cell {
  readonly text: string;
  readonly tone?: "good" | "warning" | "bad" | undefined;
}

export interface StatusTable {
  readonly title: string;
  readonly columns: readonly string[];
  /** The columns from this one on hold figures. */
  readonly firstFigure: number;
  readonly rows: readonly (readonly Cell[])[];
  readonly note: string | undefined;
}

export interface Summary {
  readonly headline: string;
  readonly facts: readonly (Cell & { readonly label: string })[];
  /** Why the last reload failed. */
  readonly errors: readonly string[];
  readonly tables: readonly StatusTable[];
}

const cells = (...texts: string[]): Cell[] => texts.map((text) => ({ text }));

function table<Item>(
  head: Pick<StatusTable, "title" | "columns" | "firstFigure">,
  items: readonly Item[],
  row: (item: Item) => Cell[],
): StatusTable {
  const hidden = items.length - MAX_ROWS;
  const note =
    hidden > 0 ? `And ${formatCount(hidden)} more, which vhostd -k status --json lists.` : undefined;
  return { ...head, rows: items.slice(0, MAX_ROWS).map(row), note };
}

function meanLatency({ latency }: Traffic): string {
  return latency.count === 0 ? "-" : milliseconds(latency.totalMs / latency.count);
}

/** Writes the 99th percentile of latency as a bound, since only its bucket is known. */
function slowLatency({ latency }: Traffic, bounds: readonly number[]): string {
  if (latency.count === 0) return "-";
  const bound = bounds[latency.within.findIndex((within) => within >= 0.99 * latency.count)];
  return bound ? `≤ ${milliseconds(bound)}` : `> ${milliseconds(bounds.at(-1) ?? 0)}`;
}

function vhostTable({ vhosts, latencyBoundsMs }: Status): StatusTable {
  const columns = [
    "Vhost",
    "Address",
    "Requests",
    "Per second",
    "2xx",
    "3xx",
    "4xx",
    "5xx",
    "Sent",
    "Mean time",
    "99% within",
  ];
  const busiest = vhosts.toSorted((one, other) => other.requests - one.requests);
  return table({ title: "Vhosts", columns, firstFigure: 2 }, busiest, (vhost) => {
    const { responses } = vhost;
    return [
      ...cells(vhost.name, vhost.addresses, formatCount(vhost.requests), rounded(vhost.requestsPerSecond)),
      ...cells(formatCount(responses["2xx"]), formatCount(responses["3xx"]), formatCount(responses["4xx"])),
      { text: formatCount(responses["5xx"]), tone: responses["5xx"] > 0 ? "bad" : undefined },
      ...cells(bytes(vhost.bytesOut), meanLatency(vhost), slowLatency(vhost, latencyBoundsMs)),
    ];
  });
}

function backendTable({ backends }: Status): StatusTable {
  const columns = ["Back end", "State", "Last failure", "Busy", "Idle"];
  const downFirst = backends.toSorted(
    (one, other) => Number(other.state === "down") - Number(one.state === "down"),
  );
  return table(
    { title: "Back ends", columns, firstFigure: 3 },
    downFirst,
    ({ address, state, lastFailure, connections }) => [
      { text: address },
      { text: state, tone: STATE_TONES[state] },
      ...cells(lastFailure ?? "-", formatCount(connections.busy), formatCount(connections.idle)),
    ],
  );
}

/** A server that an earlier release started has no list of programs. */
function programTable({ programs = [] }: Status): StatusTable {
  const columns = ["Program", "State", "Last failure", "Process", "Restarts"];
  return table({ title: "Programs", columns, firstFigure: 3 }, programs, (program) => [
    { text: program.name },
    { text: program.state, tone: PROGRAM_TONES[program.state] },
    ...cells(program.lastFailure ?? "-", `${program.pid ?? "-"}`, formatCount(program.restarts)),
  ]);
}

/** A server that an earlier release started has no list of requests. */
function requestTable({ requests = [] }: Status): StatusTable {
  const columns = ["Request", "Vhost", "Client", "State", "Process", "Time", "Sent"];
  const title =
    requests.length < MAX_REQUESTS_SHOWN ? "Requests in progress" : "The oldest requests in progress";
  return table({ title, columns, firstFigure: 4 }, requests, (each) => [
    ...cells(each.request, each.vhost, each.client, each.state),
    ...cells(`${each.pid}`, milliseconds(each.elapsedMs), bytes(each.bytesSent)),
  ]);
}

function expiryCell(expiresAt: string | null, now: string): Cell {
  if (!expiresAt) return { text: "not issued yet", tone: "bad" };
  const left = Date.parse(expiresAt) - Date.parse(now);
  return {
    text: `${expiresAt.slice(0, 10)}, ${relativeTime(expiresAt, now)}`,
    tone: left <= 0 ? "bad" : left < EXPIRY_WARNING_MS ? "warning" : undefined,
  };
}

function certificateTable({ certificates, time }: Status): StatusTable {
  const columns = ["Certificate", "Expires", "Issuer", "From"];
  const row = ({ names, expiresAt, issuer, file, isManaged }: CertificateStatus): Cell[] => [
    { text: names.slice(0, 3).join(" ") + (names.length > 3 ? ` and ${names.length - 3} more` : "") },
    expiryCell(expiresAt, time),
    ...cells(issuer ?? "-", isManaged ? "ACME" : `${file}`),
  ];
  return table({ title: "Certificates", columns, firstFigure: columns.length }, certificates, row);
}

function reloadCell({ lastReload, time }: Status): Cell {
  if (!lastReload) return { text: "none" };
  const when = relativeTime(lastReload.at, time);
  return lastReload.succeeded
    ? { text: `succeeded ${when}`, tone: "good" }
    : { text: `failed ${when}`, tone: "bad" };
}

export function summarize(status: Status): Summary {
  const { total, workers, workerDeaths, version, pid, uptimeSeconds, listening } = status;
  const { busy, idle } = connectionsOf(status);
  const memory = workers.reduce((sum, { memoryBytes }) => sum + memoryBytes, 0);
  const tables = [
    vhostTable(status),
    backendTable(status),
    programTable(status),
    certificateTable(status),
    requestTable(status),
  ];
  const deaths = workerDeaths > 0 ? `, ${plural(workerDeaths, "death")}` : "";
  return {
    headline: `vhostd ${version}, process ${pid}, has been up for ${duration(uptimeSeconds)}, and listens on ${listening.join(", ")}.`,
    facts: [
      {
        label: "Requests",
        text: `${formatCount(total.requests)}, now ${rounded(total.requestsPerSecond)} a second`,
      },
      { label: "Traffic", text: `${bytes(total.bytesOut)} out, ${bytes(total.bytesIn)} in` },
      { label: "Connections", text: `${formatCount(busy)} busy, ${formatCount(idle)} idle` },
      {
        label: "Workers",
        text: `${workers.length} in ${bytes(memory)}${deaths}`,
        tone: deaths ? "warning" : undefined,
      },
      { label: "Last reload", ...reloadCell(status) },
    ],
    errors: status.lastReload?.errors ?? [],
    // A long table goes last, so that it hides no other.
    tables: tables
      .filter(({ rows }) => rows.length > 0)
      .sort((one, other) => Math.max(one.rows.length, LONG_TABLE) - Math.max(other.rows.length, LONG_TABLE)),
  };
}
