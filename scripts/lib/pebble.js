// pebble, a test authority, on loopback.
import { execFileSync } from "node:child_process";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../../test/support/certificates.js";
import { findProgram, freePort, scratchFolder, startServer } from "./process.js";

/** Ends the script unless all of the programs are installed. */
export function requirePrograms(...names) {
  const missing = names.filter((name) => !findProgram(name));
  if (missing.length === 0) return;
  console.error(`This check needs ${missing.join(", ")}.`);
  process.exit(1);
}

/**
 * Starts pebble. Its name server gives 127.0.0.1 for every name, and it validates on `settings.httpPort` and `settings.tlsPort`.
 * `ownFile` has the certificate of its own HTTPS, and `rootFile` the root of those that it issues.
 */
export async function startPebble(settings) {
  const folder = scratchFolder();
  const [ownFile, keyFile, rootFile, configFile, logFile] = [
    "own.pem",
    "own.key",
    "root.pem",
    "json",
    "log",
  ].map((name) => join(folder, name));
  const [port, management, dns, dnsManagement] = [
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const local = (number) => `127.0.0.1:${number}`;
  const curl = (...args) => execFileSync("curl", ["-fsS", "--noproxy", "*", "--cacert", ownFile, ...args]);
  const { cert, key } = makeCertificate(["127.0.0.1"]);
  writeFileSync(ownFile, cert);
  writeFileSync(keyFile, key);
  const addresses = { listenAddress: local(port), managementListenAddress: local(management) };
  const pebble = { ...addresses, certificate: ownFile, privateKey: keyFile, ...settings };
  writeFileSync(configFile, JSON.stringify({ pebble }));

  const unused = ["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="];
  const nameServer = ["-dns01", local(dns), "-management", local(dnsManagement), ...unused];
  const env = { PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "5", PEBBLE_AUTHZREUSE: "0" };
  const servers = [
    await startServer([findProgram("pebble-challtestsrv"), ...nameServer], dnsManagement),
    await startServer([findProgram("pebble"), "-config", configFile, "-dnsserver", local(dns)], management, {
      env,
      stdio: ["ignore", openSync(logFile, "w"), "pipe"],
    }),
  ];
  writeFileSync(rootFile, curl(`https://${local(management)}/roots/0`));
  return {
    port,
    url: `https://${local(port)}/dir`,
    ownFile,
    rootFile,
    root: readFileSync(rootFile),
    /** Returns how many accounts pebble has made. */
    accounts: () => readFileSync(logFile, "utf8").split(/now \d+ accounts in memory/).length - 1,
    /** Returns how many orders pebble has been given. */
    orders: () => readFileSync(logFile, "utf8").split("Added order").length - 1,
    /** Makes a name lead to another address. */
    point: (host, address) =>
      curl("-d", JSON.stringify({ host, addresses: [address] }), `http://${local(dnsManagement)}/add-a`),
    stop: () => Promise.all(servers.map((server) => server.stop())),
  };
}
