import { LRUCache } from "lru-cache";
import { type Bytes, toText } from "../../../base/bytes.ts";
import { escapeHtml, escapePath } from "../../../base/escape.ts";
import type { Eventually } from "../../../base/eventually.ts";
import { MIB } from "../../../base/files.ts";
import { baseName, joinPath } from "../../../base/paths.ts";
import { Semaphore } from "../../../base/semaphore.ts";
import { matchesWildcard } from "../../../base/wildcard.ts";
import { isRedirect } from "../../../http/status.ts";
import { chargeWildcard } from "../../../lang/pattern/allowance.ts";
import { type Content, contentOf, release } from "../../content.ts";
import type { Entry } from "../../disk/entry.ts";
import { isAnsweredElsewhere } from "../../guard/never-served.ts";
import { representationOf } from "../../headers/types.ts";
import { HTML, signature } from "../../pages/status-page.ts";
import { Refusal } from "../../refusal.ts";
import type { Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { pause, withRetries } from "../../request/retry.ts";
import { isParsed } from "../../rules/includes.ts";
import { isSelected, type ListingEntry, orderOf, sorted } from "./order.ts";
import { listingPage } from "./page.ts";

/** How many entries are looked up before other connections get a turn. */
const AT_A_TIME = 128;

/** A listing of a large folder takes memory while it is built, so the rest wait their turn. */
const builders = new Semaphore(2);
/** The pages by digest, so that slow clients of the same listing share one copy. */
const pages = new LRUCache<string, Buffer>({
  maxSize: 16 * MIB,
  sizeCalculation: ({ length }) => length + 200,
});

const GONE = new Refusal(408, "The client left before the listing was made");

/** Returns a folder's page, which lists only what this client may fetch. */
export function listingReply(request: InternalRequest, folder: Entry): Promise<Reply | Refusal> {
  const { inputs, path, filename = "", rules, status } = request;
  const { client } = inputs.markUncacheable();
  const ignored = rules.indexIgnore.map(baseName);
  const order = orderOf(rules, request.readQuery());
  const settled = <T>(phase: () => T): Eventually<T> =>
    withRetries(client, (isLastTry) => {
      inputs.isLastTry = isLastTry;
      return phase();
    });
  return builders.run(async () => {
    const names = client.isGone ? GONE : await inputs.list(folder, filename);
    if (names instanceof Refusal) return names;
    const entries: ListingEntry[] = [];
    for (const [index, name] of names.entries()) {
      if (index % AT_A_TIME === 0) await pause();
      if (client.isGone) return GONE;
      if (
        !isSelected(order, name) ||
        ignored.some((pattern) => matchesWildcard(pattern, name, chargeWildcard))
      )
        continue;
      const stats = (await settled(() => visibleEntry(request, name)))?.stats;
      if (stats)
        entries.push({ name, size: stats.isDirectory() ? undefined : stats.size, modified: stats.mtime });
    }
    const header = await settled(() => insertion(request, rules.headerName));
    const readme = await settled(() => insertion(request, rules.readmeName));
    const page = listingPage(
      path,
      sorted(entries, order),
      order,
      header,
      (readme ?? "") + signature(request),
    );
    return { status, fields: [HTML], body: shareable(page) };
  });
}

/** Judges a name as the file that it is, and as a URL too where the server's own lines could refuse that. */
function visibleEntry(request: InternalRequest, name: Bytes): Entry | undefined {
  const { server, filename = "", mapping, shared } = request;
  const asFile = lookUp(request, name);
  asFile.mapTo(joinPath(filename, name), mapping);
  const hasUrlRules =
    server.lookupDefaults.rewriting?.rules.length ||
    server.lists.redirects.length > 0 ||
    server.lists.aliases.length > 0;
  const isShown = (found: InternalRequest): boolean => isRedirect(shared.prepare(found)?.status ?? 300);
  return isShown(asFile) && (!hasUrlRules || isShown(lookUp(request, name))) ? asFile.entry : undefined;
}

function lookUp(request: InternalRequest, name: Bytes): InternalRequest {
  const path = escapePath(name.startsWith("/") ? name : joinPath(request.path, name));
  return request.internalRedirect("listing", { path, query: { value: undefined } });
}

/** Returns the markup for `HeaderName` or `ReadmeName`. */
function insertion(request: InternalRequest, name: Bytes | undefined): string | undefined {
  for (const candidate of name === undefined ? [] : [`${name}.html`, name]) {
    const found = lookUp(request, candidate);
    if (request.shared.prepare(found) || isAnsweredElsewhere(found) || found.isScript) continue;
    if (found.pathInfo || !found.entry?.stats.isFile() || isParsed(found, representationOf(found).type))
      continue;
    const file = request.inputs.open(found.entry, found.filename ?? "");
    if (file instanceof Refusal) continue;
    release(file);
    if (!("bytes" in file)) continue;
    const text = toText(file.bytes.toString("latin1"));
    return representationOf(found).essence === "text/html" ? text : `<pre>${escapeHtml(text)}</pre>`;
  }
  return undefined;
}

function shareable(made: Buffer): Content {
  const content = contentOf(made);
  const bytes = pages.get(content.tag) ?? made;
  pages.set(content.tag, bytes);
  return { ...content, bytes };
}
