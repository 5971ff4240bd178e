// Starts uWSGI with an application that reports its request, for the tests and comparisons of `uwsgi://`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { findProgram, freePort } from "./process.js";

/** Debian's uwsgi-plugin-python3 installs this program. */
export const UWSGI = findProgram("uwsgi_python3");

const APPLICATION = `
NAMES = """REQUEST_METHOD SCRIPT_NAME PATH_INFO QUERY_STRING REQUEST_URI CONTENT_LENGTH CONTENT_TYPE SERVER_NAME
SERVER_PROTOCOL REMOTE_ADDR REMOTE_USER PATH_TRANSLATED COLOUR SIZE UWSGI_SCHEME wsgi.url_scheme""".split()

def application(environ, start_response):
    lines = [f"{name}={value}" for name, value in sorted(environ.items()) if name in NAMES or name.startswith("HTTP_")]
    lines.append(f"body={len(environ['wsgi.input'].read())}")
    fields = [("Content-Type", "text/plain")]
    if "HTTP_X_REPLY_FIELD" in environ:
        fields.append(tuple(environ["HTTP_X_REPLY_FIELD"].split(": ", 1)))
    start_response(environ.get("HTTP_X_REPLY_STATUS", "200") + " Status", fields)
    return ["\\n".join(["[echo uwsgi]", *lines, ""]).encode("latin-1")]
`;

/** It listens on the port that is returned, and on `uwsgi.sock` in the folder. */
export async function startUwsgi(folder) {
  const port = await freePort();
  const socket = `${folder}/uwsgi.sock`;
  writeFileSync(`${folder}/application.py`, APPLICATION);
  const sockets = ["--socket", `127.0.0.1:${port}`, "--socket", socket, "--chmod-socket=666"];
  const options = ["--wsgi-file", `${folder}/application.py`, "--buffer-size", "65535"];
  const child = spawn(UWSGI, [...sockets, ...options], { stdio: "ignore" });
  const ended = once(child, "exit");
  while (!existsSync(socket)) {
    if (child.exitCode !== null) throw new Error("uWSGI did not start");
    await delay(10);
  }
  return {
    port,
    socket,
    stop() {
      child.kill("SIGKILL");
      return ended;
    },
  };
}
