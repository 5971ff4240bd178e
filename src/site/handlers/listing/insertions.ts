// The files that `HeaderName` and `ReadmeName` put above and below a listing.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { escapeHtml, escapePath } from "../../../base/escape.ts";
import { MIB } from "../../../base/files.ts";
import { joinPath } from "../../../base/paths.ts";
import type { Response } from "../../../http/response.ts";
import { release } from "../../content.ts";
import { isAnsweredElsewhere } from "../../guard/never-served.ts";
import { representationOf } from "../../headers/types.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { withRetries } from "../../request/retry.ts";
import { isParsed } from "../../rules/includes.ts";

/** Returns the subrequest for a name in the listed folder, or for a path from the root. */
export function subrequestFor(
  request: InternalRequest,
  name: Bytes,
  cause: "listing" | "include" = "listing",
): InternalRequest {
  const path = escapePath(name.startsWith("/") ? name : joinPath(request.path, name));
  return request.internalRedirect(cause, { path, query: { value: undefined } });
}

/** Returns a plain file's bytes. For a page with includes it returns the subrequest that will parse it. */
function lookUp(request: InternalRequest, name: Bytes): [InternalRequest, Buffer?] | undefined {
  const found = subrequestFor(request, name);
  if (request.shared.prepare(found) || isAnsweredElsewhere(found) || found.isScript) return undefined;
  if (found.pathInfo || !found.entry?.stats.isFile()) return undefined;
  if (isParsed(found, representationOf(found).type)) {
    // A listing that is itself included parses nothing, since its header may be what included it.
    const page = subrequestFor(request, name, "include");
    return request.includedBy || request.shared.prepare(page) ? undefined : [page];
  }
  const file = request.inputs.open(found.entry, found.filename ?? "");
  if (file instanceof Refusal) return undefined;
  release(file);
  return "bytes" in file ? [found, file.bytes] : undefined;
}

/** Returns a response's body, or undefined if it is over a mebibyte. */
async function bodyOf({ body }: Response): Promise<Buffer | undefined> {
  if (!("chunks" in body)) return body instanceof Uint8Array ? body : undefined;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body.chunks) {
    size += chunk.length;
    if (size > MIB) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function render(page: InternalRequest): Promise<Buffer | undefined> {
  const { client } = page.inputs.markUncacheable();
  const listing = { body: undefined, earlierRequests: 0, hasLeft: client.isGone, onLeave: undefined };
  const { response, refusal } = await page.shared.fetch(page, listing);
  try {
    return refusal ? undefined : await bodyOf(response);
  } finally {
    response.discard();
  }
}

/** Returns the markup of the file NAME.html, or else of NAME. Text that is not HTML is escaped. */
export async function insertion(
  request: InternalRequest,
  name: Bytes | undefined,
): Promise<string | undefined> {
  const { inputs } = request;
  for (const candidate of name === undefined ? [] : [`${name}.html`, name]) {
    const [found, plain] =
      (await withRetries(inputs.markUncacheable().client, (isLastTry) => {
        inputs.isLastTry = isLastTry;
        return lookUp(request, candidate);
      })) ?? [];
    const bytes = found && (plain ?? (await render(found)));
    if (!bytes) continue;
    const text = toText(bytes.toString("latin1"));
    return representationOf(found).essence === "text/html" ? text : `<pre>${escapeHtml(text)}</pre>`;
  }
  return undefined;
}
