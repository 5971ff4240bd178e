// Preloaded into a server. Its resolver is the JSON file that FAKE_DNS names, and is down while that is missing.
import dns from "node:dns/promises";
import { existsSync, readFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";

function record(key) {
  const file = process.env.FAKE_DNS;
  const found = existsSync(file) && JSON.parse(readFileSync(file, "utf8"))[key];
  if (found) return found;
  throw Object.assign(new Error(key), { code: existsSync(file) ? "ENOTFOUND" : "EAI_AGAIN" });
}

dns.lookup = async (name) => [{ address: record(name) }];
dns.lookupService = async (address) => ({ hostname: record(address) });
syncBuiltinESMExports();
