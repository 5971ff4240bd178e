// A back end's URL, and the `KEY=VALUE` words after it.
import { type Bytes, toBytes, toText } from "../../../../base/bytes.ts";
import { isProxyScheme, parseOrigin, splitOrigin, splitSocket, withoutUser } from "../../../model/proxy.ts";
import type { ProxyParameters } from "../../../model/rules/proxy.ts";
import { DirectiveError, quote, Unsupported } from "../../../problem.ts";
import { commaList, integer, keyword, onOff } from "../../arguments/values.ts";
import { type Call, noteNoEffect, rootedPath, warn } from "../../directive.ts";
import { namePoolInUrl } from "../php/pools.ts";

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, mi: 60_000, h: 3_600_000 };
/** This is the longest time that a timer can run. */
const MAX_MS = 2 ** 31 - 1;

/** Parses a time, which is in seconds unless a unit follows it. */
export function milliseconds(word: string): number {
  const [, digits, unit = "s"] = /^(\d+)(ms|s|mi|h)?[a-z]*$/.exec(word.toLowerCase()) ?? [];
  if (!digits) throw new DirectiveError(`${quote(word)} is not a time`, "Write seconds, or add ms, mi or h");
  return Math.min(Number(digits) * (UNITS[unit] as number), MAX_MS);
}

function loadFactor(word: string): ProxyParameters {
  const factor = Number(word);
  if (factor >= 1 && factor <= 100) return { loadFactor: factor };
  throw new DirectiveError(`${quote(word)} is not a load factor`, "Write a number from 1 to 100");
}

/** Parses the letters of `status=`, such as `+H-D`. */
function memberStatus(word: string): ProxyParameters {
  if (!/^([+-]?[dsihrenc])+$/i.test(word))
    throw new DirectiveError(`${quote(word)} is not a member's status`, "Write +H for a hot standby, or +D");
  const set = word.replace(/-[a-z]+/gi, "");
  return {
    reserve: /r/i.test(set) ? "hot spare" : /h/i.test(set) ? "hot standby" : undefined,
    isDraining: /n/i.test(set),
    isDisabled: /[ds]/i.test(set),
  };
}

function balancingMethod(word: string, call: Call): ProxyParameters {
  const method = keyword(word, ["byrequests", "bybusyness", "bytraffic", "heartbeat"]);
  if (method === "byrequests" || method === "bybusyness") return { method };
  const message = `vhostd does not balance ${method}, so it goes by busyness`;
  warn(call, "not-honoured", message, "Write lbmethod=bybusyness");
  return { method: "bybusyness" };
}

const PARAMETERS: Readonly<Record<string, (value: string, call: Call) => ProxyParameters>> = {
  timeout: (value) => ({ timeoutMs: milliseconds(value) }),
  connectiontimeout: (value) => ({ connectTimeoutMs: milliseconds(value) }),
  ttl: (value) => ({ ttlMs: milliseconds(value) }),
  retry: (value) => ({ retryMs: milliseconds(value) }),
  disablereuse: (value) => ({ reusesConnections: !onOff(value) }),
  enablereuse: (value) => ({ reusesConnections: onOff(value) }),
  upgrade: (value) => ({ upgrade: /^any$/i.test(value) ? "*" : value.toLowerCase() }),
  loadfactor: loadFactor,
  lbset: (value) => ({ set: integer(value, 0, 99) }),
  route: (route) => ({ route }),
  status: memberStatus,
  lbmethod: balancingMethod,
  stickysession(value) {
    const [cookie = "", parameter = cookie] = value.split("|");
    return { stickySession: { cookie, parameter } };
  },
  stickysessionsep: (value) => ({ routeSeparator: /^off$/i.test(value) ? "" : value }),
  scolonpathdelim: (value) => ({ semicolonEndsRoute: onOff(value) }),
  nofailover: (value) => ({ forbidsFailover: onOff(value) }),
  failonstatus: (value) => ({ failsOnStatus: commaList([value]).map((code) => integer(code, 100, 599)) }),
};

/** These parameters size Apache's own pools and buffers, or ask for what vhostd always does. */
const TUNING =
  /^(min|max|smax|acquire|(io|receive)buffersize|responsefieldsize|keepalive|flush(packets|wait)|flusher|ping|addressttl|growth|nonce|maxattempts|forcerecovery|secret)$/;
/** These parameters ask for health checks and other ways to leave a member out, which vhostd lacks. */
const HEALTH_CHECKS = /^(hc(method|interval|passes|fails|uri|template|expr)|redirect|failontimeout)$/;

export function readParameters(words: readonly string[], call: Call): ProxyParameters {
  const parameters: ProxyParameters = {};
  for (const word of words) {
    const [, written, value = ""] = /^(\w+)=["']?(.*?)["']?$/.exec(word) ?? [];
    const key = written?.toLowerCase() ?? "";
    if (Object.hasOwn(PARAMETERS, key)) Object.assign(parameters, PARAMETERS[key]?.(value, call));
    else if (TUNING.test(key)) noteNoEffect(call, `${key}=`);
    else if (HEALTH_CHECKS.test(key))
      warn(
        call,
        "not-honoured",
        `vhostd leaves a member out only once it fails, so ${key}= does nothing`,
        "Remove it",
      );
    else if (key === "mapping")
      throw new Unsupported("vhostd does not support mapping=", "Remove it, or write nocanon");
    else
      throw new DirectiveError(
        `${quote(word)} is not a parameter of a back end`,
        "Write KEY=VALUE, such as timeout=30. vhostd -L lists them under ProxySet",
      );
  }
  return parameters;
}

/** Returns a back end's URL, and its socket as a parameter. `hasGroups` allows `$1` in the host, which each request checks. */
export function readBackendUrl(word: string, call: Call, hasGroups = false): [Bytes, ProxyParameters] {
  const [socket, written] = splitSocket(toBytes(word));
  // As in Apache, the URL after a Unix socket may be only a scheme, as in `unix:/app.sock|http:`.
  const url = socket !== undefined && /^\w+:$/.test(written) ? `${written}//` : written;
  const scheme = /^([\w+.-]+):\/\//.exec(url)?.[1]?.toLowerCase();
  if (scheme === undefined || scheme === "unix")
    throw new DirectiveError(
      `${quote(word)} is not a back end's URL`,
      "Write one such as http://127.0.0.1:3000/ or unix:/run/app.sock|http://localhost/",
    );
  if (!isProxyScheme(scheme))
    throw new Unsupported(
      `vhostd does not speak ${scheme}:// to a back end`,
      "Have the application listen for HTTP, and write http://",
    );
  const bare = withoutUser(url);
  if (bare !== url)
    warn(
      call,
      "not-honoured",
      "As in Apache, a name and a password in a back end's URL are not sent",
      "Use RequestHeader set Authorization",
    );
  // A URL that follows a Unix socket needs no host.
  const whole = socket === undefined ? bare : bare.replace(/^\w+:\/\/(?=\/|$)/, "$&localhost");
  const [origin] = splitOrigin(whole);
  if (!(hasGroups && /\$\d/.test(origin)) && !parseOrigin(origin))
    throw new DirectiveError(`${quote(toText(origin))} is not a host with a port`, "Write HOST or HOST:PORT");
  namePoolInUrl(toBytes(word), call);
  return [whole, socket === undefined ? {} : { socket: rootedPath(toText(socket), call) }];
}
