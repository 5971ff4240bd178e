import { setTimeout as delay } from "node:timers/promises";
import { clock } from "../../base/clock.ts";
import { obtain } from "../../base/collections.ts";
import type { Transport } from "../../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import { type Backend, BackendFailure } from "../backend.ts";
import type { LingeringScripts } from "../cgi/lingering.ts";
import type { Caller, ScriptRequest } from "../cgi/script.ts";
import type { BackendConnection } from "../connection.ts";
import { QueueFull } from "../dial.ts";
import type { BackendPool } from "../pool.ts";
import { spool } from "../spool.ts";
import { FastCgiCall } from "./call.ts";
import { openingRecords } from "./records.ts";

const MAX_PAUSE_MS = 250;

const keptConnections = new WeakMap<BackendPool, Set<BackendConnection>>();

/** Connects, and tries again while the pool's queue is full. A Unix socket then refuses, where TCP would wait. */
async function dialOnceThereIsRoom(
  pool: BackendPool,
  backend: Backend,
  downstream: Downstream,
): Promise<Transport> {
  const ends = clock.now + backend.connectTimeoutMs;
  for (let pause = 5; !downstream.hasLeft; pause = Math.min(2 * pause, MAX_PAUSE_MS)) {
    try {
      return await pool.dial(backend, downstream);
    } catch (error) {
      if (!(error instanceof QueueFull) || clock.now + pause > ends) throw error;
    }
    await delay(pause);
  }
  throw new ClientLeft();
}

/** Returns whether a new connection may be kept, and if so counts it among its pool's kept ones. */
function claimPlace(
  pool: BackendPool,
  { maxKeptConnections }: Backend,
  connection: BackendConnection,
): boolean {
  if (!maxKeptConnections) return false;
  const kept = obtain(keptConnections, pool, () => new Set<BackendConnection>());
  for (const each of kept) if (each.transport.destroyed) kept.delete(each);
  if (kept.size >= maxKeptConnections) return false;
  kept.add(connection);
  return true;
}

/** Sends a request over FastCGI. The body is stored first, since PHP-FPM needs its length and would run on a part of it. */
export async function runScript(
  pool: BackendPool,
  backend: Backend,
  request: ScriptRequest,
  caller: Caller,
  lingering: LingeringScripts,
): Promise<Response> {
  const { downstream } = caller;
  const body = downstream.body && (await spool(downstream.body));
  const variables = body
    ? new Map(request.variables).set("CONTENT_LENGTH", `${body.length}`)
    : request.variables;
  // The far end may close a kept connection at any time, so only a request that can be sent again uses one.
  const mayKeep =
    Boolean(backend.maxKeptConnections) &&
    !body &&
    /^(GET|HEAD)$/.test(variables.get("REQUEST_METHOD") ?? "");
  const opening = openingRecords(variables, mayKeep);
  const send = (connection: BackendConnection, isKept: boolean): FastCgiCall => {
    const call = new FastCgiCall({ pool, backend, connection, isKept }, request, caller, lingering);
    call.send(opening, body);
    return call;
  };

  const kept = mayKeep && pool.take(backend, true);
  if (kept) {
    const call = send(kept, true);
    try {
      return await call.response;
    } catch (error) {
      if (call.hasHeard || !(error instanceof BackendFailure && error.kind === "broken")) throw error;
    }
  }
  const connection = pool.adopt(await dialOnceThereIsRoom(pool, backend, downstream));
  return send(connection, mayKeep && claimPlace(pool, backend, connection)).response;
}
