// Before a server is timed: that it gives the right response, in the way that the case means.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

export const TLS_SUITE = "TLS_AES_128_GCM_SHA256";

export function requestHeaders({ host, gzip, closes }) {
  return { Host: host, ...(gzip && { "Accept-Encoding": "gzip" }), ...(closes && { Connection: "close" }) };
}

async function fetchOnce(entrant, agent) {
  const { port, path, isTls } = entrant;
  const request = (isTls ? https : http).get({
    host: "127.0.0.1",
    port,
    path,
    agent,
    headers: requestHeaders(entrant),
  });
  const [response] = await once(request, "response");
  const tls = isTls && {
    suite: response.socket.getCipher().name,
    isResumed: response.socket.isSessionReused(),
  };
  return { response, tls, bytes: Buffer.concat(await response.toArray()) };
}

/** Returns the length of the bodies as they are sent: the page's, and those of its assets. */
export async function checkResponse(entrant) {
  let length = await checkOne(entrant);
  for (const path of entrant.assets) length += await checkOne({ ...entrant, path, file: path });
  return length;
}

async function checkOne(entrant) {
  const { name, folder, root, path, file = path, gzip, isTls } = entrant;
  // The agent offers the first connection's session on the second.
  const agent = isTls && new https.Agent({ ca: readFileSync(join(folder, "site.crt")) });
  if (isTls) await fetchOnce(entrant, agent);
  const { response, tls, bytes } = await fetchOnce(entrant, agent);

  assert.equal(response.statusCode, 200, `${name} gave ${path} the status ${response.statusCode}`);
  // Caddy's suites and tickets cannot be chosen. The only client that it meets over TLS, h2load, resumes no session.
  if (isTls && name !== "Caddy")
    assert.deepEqual(tls, { suite: TLS_SUITE, isResumed: false }, `${name} made another handshake`);
  const isRight = (gzip ? gunzipSync(bytes) : bytes).equals(readFileSync(join(folder, root, file)));
  assert(isRight, `${name} gave ${path} the wrong bytes`);
  return bytes.length;
}

/** Returns the group of the key exchange, which is most of a handshake's cost. `openssl` has the same defaults as wrk. */
export function keyExchange({ port }) {
  const { stderr } = spawnSync("openssl", ["s_client", "-brief", "-connect", `127.0.0.1:${port}`], {
    input: "",
  });
  return /(?:Temp Key|group): (?:ECDH, )?(\w+)/.exec(stderr)?.[1] ?? "an unknown group";
}
