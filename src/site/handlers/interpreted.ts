// Chooses the handlers that read a file as instructions: `send-as-is` and `imap-file`.
import { toText } from "../../base/bytes.ts";
import type { Eventually } from "../../base/eventually.ts";
import { interpreterNamed, type ScriptInterpreter } from "../../config/model/rules/handlers.ts";
import { GET } from "../../http/methods.ts";
import type { DiskEntry } from "../disk/entry.ts";
import { representationOf } from "../headers/types.ts";
import { Refusal } from "../refusal.ts";
import type { ContentHandler, HandlerResult } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { handlerOf } from "../rules/handler.ts";
import { actionHandler, METHOD_HANDLER } from "./actions.ts";
import { asIsReply } from "./as-is.ts";
import { imageMapReply } from "./image-map/image-map.ts";

type Interpret = (request: InternalRequest, entry: DiskEntry) => Eventually<HandlerResult>;

function interpreter(name: ScriptInterpreter, interpret: Interpret): ContentHandler {
  return {
    name,
    runsFile: true,
    handle(request) {
      const { method, entry, filename = "" } = request;
      // As in Apache, these handlers take only `GET`, and leave other methods to the ones after them.
      if (method !== GET) {
        const next = actionHandler(request) ?? METHOD_HANDLER;
        return next instanceof Refusal ? next : next.handle(request);
      }
      return entry?.stats.isFile()
        ? interpret(request, entry)
        : new Refusal(404, `There is no file ${toText(filename)}`);
    },
  };
}

const HANDLERS: Readonly<Record<ScriptInterpreter, ContentHandler>> = {
  "send-as-is": interpreter("send-as-is", asIsReply),
  "imap-file": interpreter("imap-file", imageMapReply),
};

export function interpretingHandler(request: InternalRequest): ContentHandler | undefined {
  const written = handlerOf(request)?.name ?? (request.isFolder ? "" : representationOf(request).essence);
  const name = interpreterNamed(written);
  return name ? HANDLERS[name] : undefined;
}
