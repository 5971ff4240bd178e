// The filter for server-side includes: from the reply that holds a page's source to the one that holds its output.
import type { Bytes } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import type { Eventually } from "../../base/eventually.ts";
import { MIB } from "../../base/files.ts";
import { checkedChunks, type Field, type StreamBody } from "../../http/response.ts";
import { asStream, contentOf, isUtf8Text } from "../content.ts";
import { fieldValue, without } from "../headers/actions.ts";
import { OF_PLAIN_BYTES } from "../output/codings.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { isForIncludes, isParsed } from "../rules/includes.ts";
import { FLUSH, type Output, Rendering } from "./render.ts";
import { PageVariables } from "./variables.ts";

/** Output up to this size is gathered, so that it has a length and can be cached. Beyond that it is streamed. */
const MAX_GATHERED = MIB;
const CHUNK = 64 * 1024;
const GROUP_MAY_EXECUTE = 0o010;

/** What the outermost page of a request shares with all the pages inside it. */
const outermost = new WeakMap<InternalRequest, { variables: PageVariables; deadline: number }>();

/** Returns the reply with its includes carried out, or the same reply if the rules do not ask for that. */
export function applyIncludes(request: InternalRequest, reply: Reply): Eventually<Reply> {
  const { fields, body, status, isBuiltIn, served } = reply;
  if (!request.rules.hasIncludes || isBuiltIn || "transport" in body || status === 206 || status === 304)
    return reply;
  const type = fieldValue(fields, "Content-Type");
  const isFile = served !== undefined;
  if (fieldValue(fields, "Content-Encoding") || !isForIncludes(request, type, isFile)) return reply;
  if (!isParsed(request, type, isFile)) return unparsed(request, reply);

  let top = request;
  while (top.includedBy) top = top.includedBy;
  const { variables, deadline } = obtain(outermost, top, () => ({
    variables: new PageVariables(top),
    deadline: performance.now() + top.server.settings.timeout * 1000,
  }));
  // Under the 2.4 rules, the query of an included page replaces that of the pages around it.
  const query = request.includedBy && !request.dialect.hasFirstIncludes ? request.readQuery() : undefined;
  if (query !== undefined) variables.setQuery(query);
  const rendering = new Rendering(request, variables, deadline);
  const head = headOf(request, reply, type);
  if (!(body instanceof Uint8Array || "bytes" in body)) {
    const source = "tag" in body ? asStream(body) : body;
    const isUtf8 = "tag" in body && body.isUtf8;
    return { ...head, isUtf8, body: stream("", rendering.render(checkedChunks(source)), rendering, source) };
  }
  const bytes = body instanceof Uint8Array ? body : body.bytes;
  return gather(rendering, rendering.render([bytes]), head, bytes);
}

/** Returns the reply for a page that `Options` keeps from being parsed. As in Apache 2.4, it loses its `ETag` even so. */
function unparsed({ rules, dialect }: InternalRequest, reply: Reply): Reply {
  if (dialect.hasFirstIncludes || rules.ssiKeepsEtag) return reply;
  const validators = reply.validators && { etag: undefined, modified: undefined };
  return { ...reply, fields: without(reply.fields, "ETag"), validators };
}

/** Returns the reply's head without what is true only of the source. The parts may change while the page's file does not. */
function headOf({ rules, entry }: InternalRequest, reply: Reply, type: Bytes | undefined): Reply {
  const isDated = rules.xBitHack === "Full" && ((entry?.stats.mode ?? 0) & GROUP_MAY_EXECUTE) !== 0;
  let fields: readonly Field[] = reply.fields.filter(([name]) => !OF_PLAIN_BYTES.test(name));
  if (!rules.ssiKeepsEtag) fields = without(fields, "ETag");
  if (!rules.ssiKeepsLastModified && !isDated) fields = without(fields, "Last-Modified");
  if (reply.served && type === undefined) fields = [...fields, ["Content-Type", "text/html"]];
  const validators =
    isDated && reply.validators ? { etag: undefined, modified: reply.validators.modified } : undefined;
  return { ...reply, fields, validators };
}

/** Gathers a page's output until it ends, grows large, or has to wait for a program. In those cases the rest is streamed. */
async function gather(rendering: Rendering, output: Output, head: Reply, source: Buffer): Promise<Reply> {
  let text: Bytes = "";
  for (let next = await output.next(); !next.done; next = await output.next()) {
    if (next.value !== FLUSH) text += next.value;
    if (next.value === FLUSH || text.length > MAX_GATHERED)
      return { ...head, isUtf8: isUtf8Text(source), body: stream(text, output, rendering) };
  }
  const bytes = Buffer.from(text, "latin1");
  return { ...head, isAssembled: !bytes.equals(source), body: contentOf(bytes) };
}

function stream(start: Bytes, output: Output, rendering: Rendering, source?: StreamBody): StreamBody {
  async function* chunks(): AsyncIterable<Buffer> {
    if (start !== "") yield Buffer.from(start, "latin1");
    let text: Bytes = "";
    for await (const piece of output) {
      if (piece !== FLUSH) text += piece;
      if (text.length < (piece === FLUSH ? 1 : CHUNK)) continue;
      yield Buffer.from(text, "latin1");
      text = "";
    }
    if (text !== "") yield Buffer.from(text, "latin1");
  }
  return {
    chunks: chunks(),
    discard() {
      rendering.abandon();
      source?.discard();
    },
  };
}
