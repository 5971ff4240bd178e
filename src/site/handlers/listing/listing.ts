// The listing of a folder that has no index file.
import { LRUCache } from "lru-cache";
import type { Bytes } from "../../../base/bytes.ts";
import { MIB } from "../../../base/files.ts";
import { baseName, joinPath } from "../../../base/paths.ts";
import { Semaphore } from "../../../base/semaphore.ts";
import { matchesWildcard } from "../../../base/wildcard.ts";
import { IndexOption } from "../../../config/model/rules/listing.ts";
import { isRedirect } from "../../../http/status.ts";
import { chargeWildcard } from "../../../lang/pattern/allowance.ts";
import { type Content, contentOf } from "../../content.ts";
import type { DiskEntry } from "../../disk/entry.ts";
import { HTML, signature } from "../../pages/status-page.ts";
import { Refusal } from "../../refusal.ts";
import type { Reply } from "../../request/handler.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { pause, withRetries } from "../../request/retry.ts";
import { annotationsOf, parentAnnotations } from "./annotations.ts";
import { insertion, subrequestFor } from "./insertions.ts";
import { FANCY, isSelected, type ListingEntry, type Order, orderOf, sorted } from "./order.ts";
import { listingPage, listingTable } from "./page.ts";

/** How many entries are looked up before other connections get a turn. */
const AT_A_TIME = 128;

/** A listing of a large folder takes memory while it is built, so only two are built at once. */
const builders = new Semaphore(2);
/** The pages by digest, so that slow clients of the same listing share one copy. */
const pages = new LRUCache<string, Buffer>({
  maxSize: 16 * MIB,
  sizeCalculation: ({ length }) => length + 200,
});

const GONE = new Refusal(408, "The client left before the listing was made");

/** Returns a folder's page, which lists only what this client may fetch. */
export async function listingReply(request: InternalRequest, folder: DiskEntry): Promise<Reply | Refusal> {
  const { inputs, path, rules, status } = request;
  inputs.markUncacheable();
  const order = orderOf(rules, request.readQuery());
  const header = await insertion(request, rules.headerName);
  const readme = await insertion(request, rules.readmeName);
  return builders.run(async () => {
    const entries = await entriesOf(request, folder, order);
    if (entries instanceof Refusal) return entries;
    const { icons, alts, defaultIcon } = rules;
    const hasIcons =
      (order.options & FANCY) !== 0 &&
      !(order.options & IndexOption.SuppressIcon) &&
      (icons.length + alts.length > 0 || defaultIcon !== undefined);
    const parent = path === "/" ? [] : [{ name: "..", ...parentAnnotations(rules) }];
    const table = listingTable([...parent, ...sorted(entries, order)], order, hasIcons);
    const page = listingPage(path, header, table, (readme ?? "") + signature(request));
    return { status, fields: [HTML], body: shareable(page) };
  });
}

async function entriesOf(
  request: InternalRequest,
  folder: DiskEntry,
  order: Order,
): Promise<ListingEntry[] | Refusal> {
  const { inputs, filename = "", rules } = request;
  const { client } = inputs.markUncacheable();
  const ignored = rules.indexIgnore.map(baseName);
  const names = client.isGone ? GONE : await inputs.list(folder, filename);
  if (names instanceof Refusal) return names;
  const entries: ListingEntry[] = [];
  for (const [index, name] of names.entries()) {
    if (index % AT_A_TIME === 0) await pause();
    if (client.isGone) return GONE;
    const entry = await withRetries(client, (isLastTry) => {
      inputs.isLastTry = isLastTry;
      const isIgnored = ignored.some((pattern) => matchesWildcard(pattern, name, chargeWildcard));
      return isIgnored || !isSelected(order, name) ? undefined : visibleEntry(request, name, order);
    });
    if (entry) entries.push(entry);
  }
  return entries;
}

/** Returns a name's entry if the client may fetch it. It is checked as a file, and as a URL if rules could refuse that. */
function visibleEntry(request: InternalRequest, name: Bytes, { options }: Order): ListingEntry | undefined {
  const { server, filename = "", mapping, shared, rules } = request;
  const asFile = subrequestFor(request, name);
  asFile.mapTo(joinPath(filename, name), mapping);
  const hasUrlRules =
    server.lookupDefaults.rewriting?.rules.length ||
    server.lists.redirects.length > 0 ||
    server.lists.aliases.length > 0;
  const isShown = (found: InternalRequest): boolean => isRedirect(shared.prepare(found)?.status ?? 300);
  if (!isShown(asFile) || !asFile.entry || (hasUrlRules && !isShown(subrequestFor(request, name))))
    return undefined;
  const { size, mtime } = asFile.entry.stats;
  const annotations = options & FANCY ? annotationsOf(asFile, rules) : undefined;
  return { name, size: asFile.isFolder ? undefined : size, modified: mtime, ...annotations };
}

function shareable(made: Buffer): Content {
  const content = contentOf(made);
  const bytes = pages.get(content.tag) ?? made;
  pages.set(content.tag, bytes);
  return { ...content, bytes };
}
