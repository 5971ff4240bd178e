import { setImmediate } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { type Bytes, toText } from "../../../base/bytes.ts";
import { clock } from "../../../base/clock.ts";
import { escapeHtml, escapePath } from "../../../base/escape.ts";
import { MIB } from "../../../base/files.ts";
import { baseName, joinPath } from "../../../base/paths.ts";
import { Semaphore } from "../../../base/semaphore.ts";
import { matchesWildcard } from "../../../base/wildcard.ts";
import { isRedirect } from "../../../http/status.ts";
import { chargeWildcard } from "../../../lang/pattern/allowance.ts";
import type { Entry } from "../../disk/entry.ts";
import { readFolder } from "../../disk/open.ts";
import type { Content } from "../../disk/opened.ts";
import { isAnsweredElsewhere } from "../../guard/never-served.ts";
import { type Representation, representationOf } from "../../headers/types.ts";
import type { Prepare } from "../../map/indexes.ts";
import { HTML, signature } from "../../pages/status-page.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import { retryWhilePending } from "../../request/interruptions.ts";
import { type Contents, digest, release } from "../files/contents.ts";
import { isSelected, type ListingEntry, orderOf, sorted } from "./order.ts";
import { listingPage } from "./page.ts";

/** Other connections get a turn after this many entries. */
const AT_A_TIME = 128;

/** A listing of a large folder takes memory while it is built, so the rest wait their turn. */
const builders = new Semaphore(2);
/** By digest. Clients that are slow to read the same listing hold one copy between them. */
const pages = new LRUCache<string, Buffer>({
  maxSize: 16 * MIB,
  sizeCalculation: ({ length }) => length + 200,
});

const GONE = new Refusal(408, "The client left before the listing was made");

export const LISTING: Representation = {
  type: HTML[1],
  fullType: HTML[1],
  essence: "text/html",
  encodings: [],
  languages: [],
  filters: [],
  runBy: undefined,
};

/** A folder's page, with only what this client may fetch. */
export class Listing {
  private readonly request: InternalRequest;
  private readonly prepare: Prepare;
  private readonly contents: Contents;

  constructor(request: InternalRequest, prepare: Prepare, contents: Contents) {
    this.request = request;
    this.prepare = prepare;
    this.contents = contents;
  }

  build(folder: Entry): Promise<Content | Refusal> {
    const { inputs, path, filename = "", rules, shared } = this.request;
    const { client } = inputs.markUncacheable();
    const ignored = rules.indexIgnore.map(baseName);
    const order = orderOf(rules, this.request.readQuery());
    return builders.run(async () => {
      const names = client.isGone ? GONE : await readFolder(folder, filename, shared.isLastTry);
      if (names instanceof Refusal) return names;
      const entries: ListingEntry[] = [];
      for (const [index, name] of names.entries()) {
        if (index % AT_A_TIME === 0) await setImmediate().then(() => clock.tick());
        if (client.isGone) return GONE;
        if (
          !isSelected(order, name) ||
          ignored.some((pattern) => matchesWildcard(pattern, name, chargeWildcard))
        )
          continue;
        const stats = (await retryWhilePending(() => this.visible(name)))?.stats;
        if (stats)
          entries.push({ name, size: stats.isDirectory() ? undefined : stats.size, modified: stats.mtime });
      }
      const header = await retryWhilePending(() => this.insertion(rules.headerName));
      const readme = await retryWhilePending(() => this.insertion(rules.readmeName));
      return shareable(
        listingPage(path, sorted(entries, order), order, header, (readme ?? "") + signature(this.request)),
      );
    });
  }

  /** A name is judged as the file that it is, and as a URL too where the server's own lines could refuse that. */
  private visible(name: Bytes): Entry | undefined {
    const { server, filename = "", mapping } = this.request;
    const asFile = this.lookUp(name);
    asFile.mapTo(joinPath(filename, name), mapping);
    const hasUrlRules =
      server.lookupDefaults.rewriting?.rules.length ||
      server.lists.redirects.length > 0 ||
      server.lists.aliases.length > 0;
    const isShown = (request: InternalRequest): boolean => isRedirect(this.prepare(request)?.status ?? 300);
    return isShown(asFile) && (!hasUrlRules || isShown(this.lookUp(name))) ? asFile.entry : undefined;
  }

  private lookUp(name: Bytes): InternalRequest {
    const { request } = this;
    const path = escapePath(name.startsWith("/") ? name : joinPath(request.path, name));
    return request.internalRedirect("listing", { path, query: { value: undefined } });
  }

  /** The markup for `HeaderName` or `ReadmeName`. */
  private insertion(name: Bytes | undefined): string | undefined {
    for (const candidate of name === undefined ? [] : [`${name}.html`, name]) {
      const found = this.lookUp(candidate);
      if (
        this.prepare(found) ||
        isAnsweredElsewhere(found) ||
        found.application ||
        found.pathInfo ||
        !found.entry?.stats.isFile()
      )
        continue;
      const file = this.contents.open(found.entry, found.filename ?? "", found.shared);
      if (file instanceof Refusal) continue;
      release(file);
      if (!("bytes" in file)) continue;
      const text = toText(file.bytes.toString("latin1"));
      return representationOf(found).essence === "text/html" ? text : `<pre>${escapeHtml(text)}</pre>`;
    }
    return undefined;
  }
}

function shareable(made: Buffer): Content {
  const tag = digest(made);
  const bytes = pages.get(tag) ?? made;
  pages.set(tag, bytes);
  return { bytes, tag, modified: 0 };
}
