import { closeSync, statSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { setImmediate } from "node:timers/promises";
import { type Bytes, fsPath, toText } from "../../base/bytes.ts";
import { clock } from "../../base/clock.ts";
import { escapeHtml } from "../../base/escape.ts";
import { baseName } from "../../base/paths.ts";
import { Semaphore } from "../../base/semaphore.ts";
import { matchesWildcard } from "../../base/wildcard.ts";
import { Response } from "../../http/response.ts";
import type { Client } from "../client.ts";
import type { Contents } from "../content/contents.ts";
import { applyHeaders, SERVER } from "../content/headers.ts";
import type { FolderResource, Resource } from "../map/resource.ts";
import { fileError, Refusal } from "../refusal.ts";
import { type ListingEntry, listingPage } from "./listing-page.ts";
import { HTML } from "./status-page.ts";

/** Finds a name beside the listed ones, or nothing if this client could not fetch it. */
export type LookUp = (name: Bytes) => Promise<Resource | undefined>;

/** Other connections get a turn after this many entries. */
const AT_A_TIME = 128;

/** A listing of a large folder takes memory while it is built, so the rest wait their turn. */
const builders = new Semaphore(4);

const GONE = new Refusal(408, "The client left before the listing was made");

export function listFolder(
  folder: FolderResource,
  client: Client,
  lookUp: LookUp,
  contents: Contents,
): Promise<Response | Refusal> {
  return builders.run(async () => (client.isGone ? GONE : build(folder, client, lookUp, contents)));
}

async function build(
  folder: FolderResource,
  client: Client,
  lookUp: LookUp,
  contents: Contents,
): Promise<Response | Refusal> {
  const { path, filename, rules } = folder;
  const names = await readdir(fsPath(filename), "latin1").catch((error) => fileError(error, filename));
  if (names instanceof Refusal) return names;
  const ignored = rules.indexIgnore.map(baseName);
  const entries: ListingEntry[] = [];
  for (const [index, name] of names.sort().entries()) {
    if (index % AT_A_TIME === 0) await setImmediate().then(() => clock.tick());
    if (client.isGone) return GONE;
    if (ignored.some((pattern) => matchesWildcard(pattern, name))) continue;
    const resource = await lookUp(name);
    if (resource?.kind === "file")
      entries.push({ name, size: resource.stats.size, modified: resource.stats.mtime });
    if (resource?.kind === "folder")
      entries.push({ name, size: undefined, modified: modifiedAt(resource.filename) });
  }
  const header = await insertion(rules.headerName, lookUp, contents);
  const readme = await insertion(rules.readmeName, lookUp, contents);
  return new Response(
    200,
    applyHeaders([SERVER, HTML], rules.headers),
    listingPage(path, entries, header, readme),
  );
}

function modifiedAt(folder: Bytes): Date | undefined {
  try {
    return statSync(fsPath(folder)).mtime;
  } catch {
    return undefined;
  }
}

/** The markup for `HeaderName` or `ReadmeName`. */
async function insertion(
  name: Bytes | undefined,
  lookUp: LookUp,
  contents: Contents,
): Promise<string | undefined> {
  for (const candidate of name === undefined ? [] : [`${name}.html`, name]) {
    const resource = await lookUp(candidate);
    if (resource?.kind !== "file") continue;
    const file = contents.open(resource);
    if ("descriptor" in file) closeSync(file.descriptor);
    if (!("bytes" in file)) continue;
    const text = toText(file.bytes.toString("latin1"));
    return resource.representation.essence === "text/html" ? text : `<pre>${escapeHtml(text)}</pre>`;
  }
  return undefined;
}
