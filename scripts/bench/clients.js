// The programs that make the load. Each one's `load` makes about so many seconds of it, and returns the counts.
// It is given `run`, which runs a command and returns what that printed.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { requestHeaders, TLS_SUITE } from "./check.js";

const SUMMARY = `
done = function(summary, latency)
  local e = summary.errors
  print(string.format("RESULT %d %d %d %d %d %d", summary.requests, summary.duration, summary.bytes,
    latency:percentile(99), e.status, e.connect + e.read + e.write))
end`;

/** How many visitors arrive together. */
const VISITORS = 32;

const numbersIn = (text, pattern) => pattern.exec(text).slice(1).map(Number);

const wrk = {
  program: "wrk",
  debianPackage: "wrk",
  async load(entrant, seconds, run) {
    const { folder, port, path, isTls } = entrant;
    const script = join(folder, `${port}.lua`);
    writeFileSync(script, `${entrant.script?.(entrant) ?? ""}\n${SUMMARY}`);
    const headers = Object.entries(requestHeaders(entrant)).flatMap((field) => ["-H", field.join(": ")]);
    const url = `${isTls ? "https" : "http"}://127.0.0.1:${port}${path}`;
    const [requests, microseconds, bytes, p99, refused, broken] = numbersIn(
      await run("wrk", "-t1", "-c64", `-d${seconds}s`, "--timeout", "10s", "-s", script, ...headers, url),
      /^RESULT (\d+) (\d+) (\d+) (\d+) (\d+) (\d+)$/m,
    );
    return { requests, seconds: microseconds / 1e6, bytes, p99: p99 / 1000, refused, broken };
  },
};

async function runH2load({ host, port, path, assets }, options, run) {
  const urls = [path, ...assets].map((each) => `https://${host}${each}`);
  const connection = [`--tls13-ciphers=${TLS_SUITE}`, `--connect-to=127.0.0.1:${port}`];
  const output = await run("h2load", "-t1", ...options, ...connection, ...urls);
  if (!output.includes("Application protocol: h2")) throw new Error(`h2load got no HTTP/2: ${output}`);
  const [requests, refused, broken] = numbersIn(output, /(\d+) succeeded, (\d+) failed, (\d+) errored/);
  const [bytes] = numbersIn(output, /\((\d+)\) data/);
  const [rate] = numbersIn(output, /([\d.]+) req\/s/);
  return { requests, seconds: requests / rate, bytes, refused, broken };
}

const h2load = {
  program: "h2load",
  debianPackage: "nghttp2-client",
  // Given a time, it can run for ever if a handshake is late. So it gets a count, from the last round's rate.
  load: (entrant, seconds, run) =>
    runH2load(entrant, ["-c16", "-m10", `-n${Math.ceil((entrant.lastRate ?? 5000) * seconds)}`], run),
};

/** Each visitor connects, asks for a page and its assets at once, and leaves. A visit counts as one request. */
const visitors = {
  ...h2load,
  async load(entrant, seconds, run) {
    const perVisit = 1 + entrant.assets.length;
    const total = { requests: 0, seconds: 0, bytes: 0, refused: 0, broken: 0 };
    for (const ends = Date.now() + 1000 * seconds; Date.now() < ends; ) {
      const counts = await runH2load(
        entrant,
        [`-c${VISITORS}`, `-m${perVisit}`, `-n${VISITORS * perVisit}`],
        run,
      );
      for (const name of Object.keys(total)) total[name] += counts[name];
    }
    return { ...total, requests: total.requests / perVisit };
  },
};

export const clientFor = ({ isHttp2, assets }) => (assets?.length ? visitors : isHttp2 ? h2load : wrk);
