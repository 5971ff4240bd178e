// This file describes the uWSGI that runs one application. Where `mod_wsgi` keeps applications apart in
// sub-interpreters, each has processes of its own here.
import { FOLDER, type Program, SOCKET } from "../../../backend/programs/program.ts";
import { toText } from "../../../base/bytes.ts";
import { mergeOptions } from "../../../config/directives/site/wsgi/daemon.ts";
import { GLOBAL_GROUP, type ProcessOptions } from "../../../config/model/rules/wsgi.ts";
import type { Application } from "./application.ts";
import { LOADER } from "./loader.ts";

/** This is the default of `mod_wsgi` too. */
const THREADS = 15;
const IDLE_MS = 600_000;

function uwsgiIni(options: ProcessOptions, backlog: number): string {
  const {
    processes = 1,
    threads = THREADS,
    maxRequests = 0,
    restartInterval = 0,
    requestTimeout = 0,
  } = options;
  return `[uwsgi]
socket = ${SOCKET}
chmod-socket = 666
buffer-size = 65535
listen = ${backlog}
; The time limits on a request are vhostd's.
socket-timeout = 86400
master = true
hook-master-start = unix_signal:15 gracefully_kill_them_all
worker-reload-mercy = 300
processes = ${processes}
threads = ${threads}
enable-threads = true
max-requests = ${maxRequests}
min-worker-lifetime = 0
max-worker-lifetime = ${restartInterval}
; mod_wsgi averages this time over the threads, so one request alone may take that many times as long.
harakiri = ${requestTimeout * threads}
wsgi-file = ${FOLDER}/loader.py
; Each process loads the script itself, so that none inherits another's connections or threads.
lazy-apps = true
need-app = true
single-interpreter = true
close-on-exec = true
disable-logging = true
ignore-sigpipe = true
ignore-write-errors = true
`;
}

/** The lines with which uWSGI greets, starts and stops begin like this. They are kept out of the error log. */
const ROUTINE_LINES = [
  /\*\*\* (Starting uWSGI|Operational|uWSGI is running)|\[uwsgi\] implicit|\[uWSGI\] getting INI/,
  /compiled with|os: |nodename: |machine: |clock source|pcre jit|detected (number|binary|max)|current working dir/,
  /your (processes|memory|server|mercy)|lock engine|thunder lock|uwsgi socket 0|mapped \d|running "unix_signal/,
  /Python version: |Python main interp|python threads|PEP 405|Set PythonHome|WSGI app 0|(Re)?spawned uWSGI/,
  /Gracefully killing|worker \d+ (buried|killed successfully)|\.\.\.The work of process|goodbye to uWSGI/,
  /.* - graceful shutdown triggered/,
];

export function uwsgiProgram({ globals, script, daemon, group, reloads }: Application): Program {
  const { pythonPath, ...shared } = globals.options;
  const options = daemon ? mergeOptions(shared, daemon.options) : globals.options;
  const preloads = globals.preloads
    .filter(({ processGroup }) => processGroup === (daemon?.name ?? GLOBAL_GROUP))
    .filter((preload) => preload.script === script || preload.applicationGroup === group)
    .map((preload) => preload.script);
  const { user, home, umask, niceness, limits, pythonHome } = options;
  const settings = { script, preloads, home, umask, niceness, limits };
  return {
    name: `uwsgi ${toText(script)} (${[daemon?.name, group].filter(Boolean).join(", ")})`,
    command: [
      globals.uwsgi as string,
      "--ini",
      `${FOLDER}/uwsgi.ini`,
      ...(pythonHome ? ["--home", pythonHome] : []),
    ],
    files: {
      "uwsgi.ini": uwsgiIni(options, globals.backlog),
      "loader.py": LOADER,
      "settings.json": JSON.stringify({ ...settings, pythonPath: daemon ? options.pythonPath : pythonPath }),
    },
    // With no locale, Python would take file names and its output to be ASCII.
    env: { ...(options.env?.LANG ? {} : { LC_CTYPE: "C.UTF-8" }), PYTHONUNBUFFERED: "1", ...options.env },
    directory: home,
    user,
    group: options.group,
    unloggedOutput: `^ ?(${ROUTINE_LINES.map(({ source }) => source).join("|")})`,
    stopSignal: "TERM",
    idleMs: IDLE_MS,
    watchedFiles: reloads ? [toText(script)] : [],
  };
}
