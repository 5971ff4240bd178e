// Renders `?metrics` in Prometheus's text format. Every label comes from the configuration.
import { setImmediate } from "node:timers/promises";
import { LATENCY_BOUNDS_MS } from "./counters.ts";
import { connectionsOf, STATUS_CLASSES, type Status, type VhostStatus } from "./status.ts";

const VHOSTS_AT_ONCE = 200;

/** A sample is one line of a metric family. Its suffix follows the family's name. */
type Sample = readonly [labels: string, value: number, suffix?: string];

function label(name: string, value: string): string {
  return `${name}="${value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}

function heading(name: string, type: string, help: string): string {
  return `# HELP vhostd_${name} ${help}\n# TYPE vhostd_${name} ${type}\n`;
}

function lines(name: string, samples: readonly Sample[]): string {
  return samples
    .map(([labels, value, suffix = ""]) => `vhostd_${name}${suffix}${labels && `{${labels}}`} ${value}\n`)
    .join("");
}

function family(name: string, type: string, help: string, samples: number | readonly Sample[]): string {
  const all: readonly Sample[] = typeof samples === "number" ? [["", samples]] : samples;
  return all.length === 0 ? "" : heading(name, type, help) + lines(name, all);
}

function byLabel(name: string, values: Readonly<Record<string, number>>): Sample[] {
  return Object.entries(values).map(([key, value]) => [label(name, key), value]);
}

const timestamp = (time: string): number => Date.parse(time) / 1000;

/**
 * Returns a vhost's latency samples. An empty histogram is left out, since thousands of those would be most of the
 * text.
 */
function histogram(labels: string, { latency: { count, totalMs, within } }: VhostStatus): Sample[] {
  if (count === 0) return [];
  return [
    ...LATENCY_BOUNDS_MS.map((ms, at): Sample => [`${labels},le="${ms / 1000}"`, within[at] ?? 0, "_bucket"]),
    [`${labels},le="+Inf"`, count, "_bucket"],
    [labels, Number((totalMs / 1000).toFixed(6)), "_sum"],
    [labels, count, "_count"],
  ];
}

type VhostFamily = readonly [name: string, type: string, help: string, samples: typeof histogram];

const VHOST_FAMILIES: readonly VhostFamily[] = [
  [
    "requests_total",
    "counter",
    "Requests answered, by the class of their status.",
    (labels, { responses }) => STATUS_CLASSES.map((code) => [`${labels},code="${code}"`, responses[code]]),
  ],
  ["received_bytes_total", "counter", "Bytes of requests.", (labels, { bytesIn }) => [[labels, bytesIn]]],
  ["sent_bytes_total", "counter", "Bytes of responses.", (labels, { bytesOut }) => [[labels, bytesOut]]],
  ["request_duration_seconds", "histogram", "From a request's head to its response's end.", histogram],
];

function* vhostFamilies({ vhosts }: Status): Generator<string> {
  const labelsOf = ({ name, addresses }: VhostStatus): string =>
    `${label("vhost", name)},${label("address", addresses)}`;
  for (const [name, type, help, samples] of VHOST_FAMILIES) {
    yield heading(name, type, help);
    for (let start = 0; start < vhosts.length; start += VHOSTS_AT_ONCE) {
      const some = vhosts.slice(start, start + VHOSTS_AT_ONCE);
      yield lines(
        name,
        some.flatMap((vhost) => samples(labelsOf(vhost), vhost)),
      );
    }
  }
}

function serverFamilies(status: Status): string[] {
  const { workers, cpuSeconds, lastReload } = status;
  const memory = workers.reduce((sum, { memoryBytes }) => sum + memoryBytes, 0);
  return [
    family("build_info", "gauge", "The version.", [[label("version", status.version), 1]]),
    family("start_time_seconds", "gauge", "When the server started.", timestamp(status.startedAt)),
    family("workers", "gauge", "Processes that serve requests.", workers.length),
    family("worker_deaths_total", "counter", "Workers that ended unasked.", status.workerDeaths),
    family(
      "worker_cpu_seconds_total",
      "counter",
      "The workers' processor time.",
      byLabel("mode", cpuSeconds),
    ),
    family("worker_resident_memory_bytes", "gauge", "The workers' memory.", memory),
    family("connections", "gauge", "Open connections from clients.", byLabel("state", connectionsOf(status))),
    family("reloads_total", "counter", "Reloads, by their outcome.", byLabel("outcome", status.reloads)),
    family(
      "last_reload_successful",
      "gauge",
      "0 if the last reload was refused.",
      Number(lastReload?.succeeded ?? true),
    ),
    family(
      "last_reload_timestamp_seconds",
      "gauge",
      "When it was tried.",
      lastReload ? timestamp(lastReload.at) : [],
    ),
  ];
}

function dependencyFamilies({ backends, certificates }: Status): string[] {
  return [
    family(
      "backend_up",
      "gauge",
      "0 if any worker has found the back end down.",
      backends
        .filter(({ state }) => state !== "untried")
        .map(({ address, state }) => [label("backend", address), Number(state === "up")]),
    ),
    family(
      "backend_connections",
      "gauge",
      "Open connections to the back end.",
      backends.flatMap(({ address, connections }) =>
        byLabel("state", connections).map(
          ([state, count]): Sample => [`${label("backend", address)},${state}`, count],
        ),
      ),
    ),
    family(
      "certificate_expiry_timestamp_seconds",
      "gauge",
      "When the certificate expires, or 0 until ACME has issued it.",
      certificates.map(({ file, names: [name = ""], expiresAt }) => [
        `${label("name", name)},${label("file", file ?? "")}`,
        expiresAt ? timestamp(expiresAt) : 0,
      ]),
    ),
  ];
}

/** Renders all the metrics. For 10,000 vhosts that is over 10 MB, so it yields to other requests as it goes. */
export async function metricsText(status: Status): Promise<Buffer> {
  const parts = [Buffer.from([...serverFamilies(status), ...dependencyFamilies(status)].join(""))];
  for (const part of vhostFamilies(status)) {
    parts.push(Buffer.from(part));
    await setImmediate();
  }
  return Buffer.concat(parts);
}
