import { ClientLeft, type Downstream } from "../../http/downstream.ts";
import type { Response } from "../../http/response.ts";
import type { Backend } from "../backend.ts";
import type { Backends } from "../backends.ts";
import type { Spool } from "../spool.ts";
import { Exchange, type ScriptRequest } from "./exchange.ts";
import { openingRecords } from "./records.ts";

/**
 * The body has been gathered first, and is the exchange's to discard once there is a connection. PHP-FPM needs
 * its length, and runs the script on whatever part of it arrives.
 */
export async function sendToScript(
  backends: Backends,
  backend: Backend,
  request: ScriptRequest,
  body: Spool | undefined,
  downstream: Downstream,
): Promise<Response> {
  const { variables } = request;
  const opening = openingRecords(
    body ? new Map(variables).set("CONTENT_LENGTH", `${body.length}`) : variables,
  );
  const transport = await backends.connect(backend);
  if (!downstream.hasLeft) return new Exchange(backend, transport, request, downstream).run(opening, body);
  transport.destroy();
  throw new ClientLeft();
}
