import { setTimeout as delay } from "node:timers/promises";
import { clock } from "../../base/clock.ts";
import type { Transport } from "../../base/transport/transport.ts";
import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import type { Backend } from "../backend.ts";
import type { Caller, ScriptRequest } from "../cgi/script.ts";
import { QueueFull } from "../dial.ts";
import type { BackendPool } from "../pool.ts";
import { spool } from "../spool.ts";
import { ScriptCall } from "./call.ts";
import { openingRecords } from "./records.ts";

const MAX_PAUSE_MS = 250;

/** A busy pool's Unix socket refuses what its queue cannot hold, where TCP would keep it waiting. */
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

/** The body is gathered first. PHP-FPM needs its length, and would run the script on whatever part of it arrived. */
export async function runScript(
  pool: BackendPool,
  backend: Backend,
  request: ScriptRequest,
  caller: Caller,
): Promise<Response> {
  const { downstream } = caller;
  const body = downstream.body && (await spool(downstream.body));
  const { variables } = request;
  const opening = openingRecords(
    body ? new Map(variables).set("CONTENT_LENGTH", `${body.length}`) : variables,
  );
  const transport = await dialOnceThereIsRoom(pool, backend, downstream);
  return new ScriptCall(pool, backend, transport, request, caller).run(opening, body);
}
