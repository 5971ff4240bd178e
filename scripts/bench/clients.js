// The programs that make the load. Each gives its command, and reads its counts from what it printed.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { requestHeaders, TLS_SUITE } from "./check.js";

const SUMMARY = `
done = function(summary, latency)
  local e = summary.errors
  print(string.format("RESULT %d %d %d %d %d %d", summary.requests, summary.duration, summary.bytes,
    latency:percentile(99), e.status, e.connect + e.read + e.write))
end`;

const numbersIn = (text, pattern) => pattern.exec(text).slice(1).map(Number);

const wrk = {
  program: "wrk",
  debianPackage: "wrk",
  command(entrant, seconds) {
    const { folder, port, path, isTls } = entrant;
    const script = join(folder, "wrk.lua");
    writeFileSync(script, `${entrant.script?.(entrant) ?? ""}\n${SUMMARY}`);
    const headers = Object.entries(requestHeaders(entrant)).flatMap((field) => ["-H", field.join(": ")]);
    const url = `${isTls ? "https" : "http"}://127.0.0.1:${port}${path}`;
    return ["wrk", "-t1", "-c64", `-d${seconds}s`, "--timeout", "10s", "-s", script, ...headers, url];
  },
  read(output) {
    const [requests, microseconds, bytes, p99, refused, broken] = numbersIn(
      output,
      /^RESULT (\d+) (\d+) (\d+) (\d+) (\d+) (\d+)$/m,
    );
    return { requests, seconds: microseconds / 1e6, bytes, p99: p99 / 1000, refused, broken };
  },
};

const h2load = {
  program: "h2load",
  debianPackage: "nghttp2-client",
  // Given a time, it can run for ever if a handshake is late. So it gets a count, from the last round's rate.
  command: ({ host, port, path, lastRate = 5000 }, seconds) => [
    ...[
      "h2load",
      "-t1",
      "-c16",
      "-m10",
      `-n${Math.ceil(lastRate * seconds)}`,
      `--tls13-ciphers=${TLS_SUITE}`,
    ],
    ...[`--connect-to=127.0.0.1:${port}`, `https://${host}${path}`],
  ],
  read(output) {
    if (!output.includes("Application protocol: h2")) throw new Error(`h2load got no HTTP/2: ${output}`);
    const [requests, refused, broken] = numbersIn(output, /(\d+) succeeded, (\d+) failed, (\d+) errored/);
    const [bytes] = numbersIn(output, /\((\d+)\) data/);
    const [rate] = numbersIn(output, /([\d.]+) req\/s/);
    return { requests, seconds: requests / rate, bytes, refused, broken };
  },
};

export const clientFor = ({ isHttp2 }) => (isHttp2 ? h2load : wrk);
