// Plays the server roots in test/releases/, which are stored in each release's format.
import { cpSync, readFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { freePort, PROJECT, startServer } from "../../lib/process.js";

/** Sends the request of one line of `requests.txt`, and returns the line that describes its response. */
function play(line, port) {
  const [target, path, , wantedBody] = line.split(" ");
  const [host, auth] = target.split("@").reverse();
  const request = { host: "127.0.0.1", port, path, auth, headers: { host: `${host}:${port}` }, agent: false };
  return new Promise((resolve, reject) => {
    get(request, async (response) => {
      const body = Buffer.concat(await response.toArray())
        .toString()
        .trim();
      resolve([target, path, response.statusCode, ...(wantedBody ? [body] : [])].join(" "));
    }).on("error", reject);
  });
}

/** Copies a stored server root to `root`, and serves it with `program`. Returns the expected and the actual lines. */
export async function playStored(program, format, root) {
  cpSync(join(PROJECT, `test/releases/format-${format}`), root, { recursive: true });
  const expected = readFileSync(join(root, "requests.txt"), "utf8").trim().split("\n");
  const port = await freePort();
  const env = { ...process.env, PORT: port };
  const server = await startServer([process.execPath, program, "-X", "-d", root], port, { env });
  try {
    const actual = [];
    for (const line of expected) actual.push(await play(line, port));
    return { expected, actual };
  } finally {
    await server.stop();
  }
}
