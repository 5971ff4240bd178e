import { DEFAULT_BACKEND_BODY_LIMIT, DEFAULT_BODY_LIMIT, type Limits } from "../../../http/limits.ts";
import { NO_READ_TIMEOUT } from "../../../http/read-timeout.ts";
import type { Settings } from "../../model/config.ts";
import { REMOTE_IP_DEFAULTS } from "../../model/remote-ip.ts";
import { integer, lookUp, onOff } from "../arguments/values.ts";
import { ANYWHERE, type Directive, type DirectiveGroup, MAIN, ONE, SERVER } from "../directive.ts";
import { requestReadTimeout } from "./read-timeout.ts";

const DEFAULT_SEND_BUFFER = 256 * 1024;

export const CONNECTION_DEFAULTS = {
  timeout: 300,
  keepAlive: true,
  keepAliveTimeout: 15,
  maxKeepAliveRequests: 100,
  sendBufferSize: DEFAULT_SEND_BUFFER,
  limitRequestLine: 8190,
  limitRequestFieldSize: 8190,
  limitRequestFields: 100,
  limitRequestBody: DEFAULT_BODY_LIMIT,
  handshakeTimeout: NO_READ_TIMEOUT,
  headerTimeout: NO_READ_TIMEOUT,
  bodyTimeout: NO_READ_TIMEOUT,
  ...REMOTE_IP_DEFAULTS,
} satisfies Partial<Settings>;

type NumericSetting = keyof Limits | "timeout" | "maxKeepAliveRequests";

function count(
  key: NumericSetting,
  syntax: string,
  range: [least: number, most?: number],
  help: string,
): Directive {
  return {
    name: key.charAt(0).toUpperCase() + key.slice(1),
    syntax,
    takes: ONE,
    contexts: SERVER,
    default: String(CONNECTION_DEFAULTS[key]),
    help,
    apply([word], { server }) {
      server.settings[key] = integer(word, ...range);
    },
  };
}

const MS_PER_UNIT: Readonly<Record<string, number>> = { ms: 1, s: 1000, mi: 60_000, h: 3_600_000 };

export function seconds(word: string): number {
  const [, number = word, unit = "s"] = /^(\d+)([a-z]+)$/i.exec(word) ?? [];
  return (integer(number, 0) * lookUp(unit, MS_PER_UNIT)) / 1000;
}

export const connections: DirectiveGroup = {
  title: "Connections and limits",
  directives: [
    count(
      "timeout",
      "SECONDS",
      [1],
      "The total time to receive a request, after which it gets 408. It is also the longest stall while a response is sent.",
    ),
    requestReadTimeout,
    {
      name: "KeepAlive",
      syntax: "On|Off",
      takes: ONE,
      contexts: SERVER,
      default: "On",
      help: "Whether a connection may carry more than one request. A number, as Apache 1.1 took, is `On` unless it is 0.",
      apply([word], { server }) {
        server.settings.keepAlive = /^\d+$/.test(word) ? Number(word) > 0 : onOff(word);
      },
    },
    {
      name: "KeepAliveTimeout",
      syntax: "SECONDS",
      takes: ONE,
      contexts: SERVER,
      default: String(CONNECTION_DEFAULTS.keepAliveTimeout),
      help: "How long an idle connection waits for its next request. The number may end in a unit: `ms`, `s`, `mi` or `h`.",
      apply([word], { server }) {
        server.settings.keepAliveTimeout = seconds(word);
      },
    },
    count(
      "maxKeepAliveRequests",
      "NUMBER",
      [0],
      "How many responses on one connection may keep it open. 0 means no limit.",
    ),
    {
      name: "SendBufferSize",
      syntax: "BYTES",
      takes: ONE,
      contexts: SERVER,
      default: String(DEFAULT_SEND_BUFFER),
      help: "The most bytes that vhostd queues for one connection: at least 512, or 0 for the default. It does not set the socket's own buffer, which Node cannot do.",
      apply([word], { server }) {
        server.settings.sendBufferSize = word === "0" ? DEFAULT_SEND_BUFFER : integer(word, 512);
      },
    },
    count("limitRequestLine", "BYTES", [1, 1024 * 1024], "The longest request line (414)."),
    count("limitRequestFieldSize", "BYTES", [1, 1024 * 1024], "The longest header line (431)."),
    count(
      "limitRequestFields",
      "NUMBER",
      [0],
      "The most header lines in a request. More get 431. 0 means no limit, but together the lines may never exceed 64 KiB, or twice `LimitRequestFieldSize` if that is more.",
    ),
    {
      name: "LimitRequestBody",
      syntax: "BYTES",
      takes: ONE,
      contexts: ANYWHERE,
      override: "any",
      default: `${DEFAULT_BODY_LIMIT}, and ${DEFAULT_BACKEND_BODY_LIMIT} for a script. A proxied body has none`,
      help: "The largest request body. A larger one gets 413, and 0 means no limit. A section may raise the server's limit. If a request for a file then has a body over the server's limit, the body is not read, and the connection closes after the response.",
      apply([word], { server, layer, context }) {
        layer.limitRequestBody = integer(word, 0, Number.MAX_SAFE_INTEGER);
        if (SERVER.includes(context)) server.settings.limitRequestBody = layer.limitRequestBody;
      },
    },
    {
      name: "MaxClients",
      syntax: "NUMBER",
      takes: ONE,
      contexts: MAIN,
      default: "10000",
      help: "The most connections for each worker. At the limit, a new connection replaces the one that has been idle longest, or gets 503 if none is idle.",
      apply([word], { reader }) {
        reader.draft.globals.maxClients = integer(word, 1);
      },
    },
  ],
};
