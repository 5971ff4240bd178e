import { setTimeout as delay } from "node:timers/promises";
import { clock } from "../../base/clock.ts";
import type { Transport } from "../../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import type { Backend } from "../backend.ts";
import type { LingeringScripts } from "../cgi/lingering.ts";
import type { Caller, ScriptRequest } from "../cgi/script.ts";
import { QueueFull } from "../dial.ts";
import type { BackendPool } from "../pool.ts";
import { spool } from "../spool.ts";
import { FastCgiCall } from "./call.ts";
import { openingRecords } from "./records.ts";

const MAX_PAUSE_MS = 250;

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
  const { variables } = request;
  const opening = openingRecords(
    body ? new Map(variables).set("CONTENT_LENGTH", `${body.length}`) : variables,
  );
  const connection = pool.adopt(await dialOnceThereIsRoom(pool, backend, downstream));
  const call = new FastCgiCall({ pool, backend, connection }, request, caller, lingering);
  call.send(opening, body);
  return call.response;
}
