import { type Bytes, toText } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { escapePath } from "../base/escape.ts";
import type { Eventually } from "../base/eventually.ts";
import type { Config } from "../config/model/config.ts";
import { Option } from "../config/model/rules.ts";
import type { Lookups } from "../dns/lookups.ts";
import { GET, METHODS } from "../http/methods.ts";
import { Answer, type Field } from "../http/response.ts";
import { Contents } from "./content/contents.ts";
import { deliver, wholeBody } from "./content/file-response.ts";
import { fileFields, SERVER } from "./content/headers.ts";
import type { Visit } from "./context.ts";
import { Access } from "./guard/access.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import type { FileResource, FolderResource, Resource } from "./map/resource.ts";
import { Resources } from "./map/resource-cache.ts";
import { listFolder } from "./pages/listing.ts";
import { HTML, redirectPage, refusalPage } from "./pages/status-page.ts";
import { Redirection, Refusal } from "./refusal.ts";
import type { Warn } from "./rules/htaccess.ts";

/** A promise that settles with nothing was waiting for a lookup or a hash, and asks for another try. */
type Attempt = Answer | Refusal | Promise<Answer | Refusal | undefined> | Promise<void>;

const ALLOW: Field = ["Allow", "GET, HEAD, OPTIONS"];
const OPTIONS = new Answer(200, [SERVER, ALLOW]);
const NOT_ALLOWED = new Refusal(405, "Only GET, HEAD and OPTIONS are served", [ALLOW]);
const UNKNOWN_METHOD = new Refusal(501, "The method is unknown");
const MATCH_REFUSALS = {
  403: new Refusal(403, "This is a proxy request, and vhostd never forwards one"),
  421: new Refusal(421, "No server has the name, and UnmatchedHost is reject"),
};

/** A server and a request in, an answer out. The usual request is answered without a promise. */
export class Site {
  private readonly resources: Resources;
  private readonly access: Access;
  private readonly contents = new Contents();

  constructor(config: Config, lookups: Lookups, hasher: Hasher, warn: Warn) {
    this.resources = new Resources(config, warn);
    this.access = new Access(lookups, hasher);
  }

  /** `refusal` is the matcher's, for a request that is not this server's to serve. */
  respond(visit: Visit, refusal?: 403 | 421): Eventually<Answer> {
    return this.conclude(visit, refusal ? MATCH_REFUSALS[refusal] : this.serve(visit));
  }

  private conclude(visit: Visit, attempt: Attempt): Eventually<Answer> {
    if (attempt instanceof Answer) return attempt;
    if (attempt instanceof Refusal) return this.refuse(visit, attempt);
    return attempt.then((outcome) => {
      clock.tick();
      return this.conclude(visit, outcome ?? this.serve(visit));
    });
  }

  private serve(visit: Visit): Attempt {
    const { method, path } = visit.request;
    const methodBit = method === "GET" ? GET : METHODS.get(method);
    if (methodBit === undefined) return UNKNOWN_METHOD;
    if (path === "*") return OPTIONS;

    const resource = this.resources.find(visit.server, path);
    visit.path = resource.path;
    visit.filename = resource.filename;
    visit.rules = resource.rules;
    const decision = this.access.check(visit, resource, methodBit);
    if (decision) return decision;

    if (resource.kind === "refused") return resource.refusal;
    if (methodBit !== GET) return method === "OPTIONS" ? OPTIONS : NOT_ALLOWED;
    if (resource.kind === "file") return this.serveFile(visit, resource);
    return resource.kind === "folder" ? this.serveFolder(visit, resource) : resource.refusal;
  }

  private serveFile(visit: Visit, resource: FileResource): Answer | Refusal {
    const file = this.contents.open(resource);
    const outcome = file instanceof Refusal ? file : deliver(visit.request, resource, file);
    if (outcome instanceof Answer) visit.served = resource.filename;
    return outcome;
  }

  private serveFolder(visit: Visit, folder: FolderResource): Attempt {
    const { path, rules } = folder;
    if (!path.endsWith("/"))
      return new Redirection(301, "A folder's URL ends with a slash", `${escapePath(path)}/`);
    let denial: Refusal | undefined;
    for (const name of rules.directoryIndex) {
      const index = this.beside(visit, folder, name);
      if (index.kind === "missing" || index.kind === "folder") continue;
      const decision = this.access.check(visit, index, GET);
      if (decision instanceof Promise) return decision;
      if (!decision && index.kind === "file") {
        visit.filename = index.filename;
        visit.rules = index.rules;
        return this.serveFile(visit, index);
      }
      denial = decision ?? (index.kind === "file" ? undefined : index.refusal);
      if (denial instanceof Redirection) break;
    }
    if (denial) return denial;
    if (rules.options & Option.indexes)
      return listFolder(folder, visit.client, (name) => this.visible(visit, folder, name), this.contents);
    return new Refusal(403, `${toText(folder.filename)} has no index file, and Options has no Indexes`);
  }

  /** A name from the configuration or the disk, found as a request for it would find it. */
  private beside(visit: Visit, folder: FolderResource, name: Bytes): Resource {
    return this.resources.find(visit.server, escapePath(name.startsWith("/") ? name : folder.path + name));
  }

  private async visible(visit: Visit, folder: FolderResource, name: Bytes): Promise<Resource | undefined> {
    for (;;) {
      const resource = this.beside(visit, folder, name);
      const decision = this.access.check(visit, resource, GET);
      if (!(decision instanceof Promise)) return decision ? undefined : resource;
      await decision;
    }
  }

  private refuse(visit: Visit, refusal: Refusal): Eventually<Answer> {
    visit.refusal = refusal;
    return this.errorDocument(visit, refusal) ?? refusalPage(refusal, visit.server, visit.request.query);
  }

  /** Nothing if there is no `ErrorDocument`, or if this client may not have it. */
  private errorDocument(visit: Visit, refusal: Refusal): Eventually<Answer> | undefined {
    const { status, fields } = refusal;
    const document = visit.rules.errorDocuments.get(status);
    if (document?.kind === "url") return redirectPage(302, document.value);
    if (document?.kind === "text")
      return new Answer(status, [SERVER, HTML, ...fields], Buffer.from(document.value, "latin1"));
    if (document?.kind !== "path") return undefined;

    const resource = this.localDocument(visit, document.value);
    const decision = this.access.check(visit, resource, GET);
    if (decision instanceof Promise) return decision.then(() => this.refuse(visit, refusal));
    if (decision || resource.kind !== "file") return undefined;
    const file = this.contents.open(resource);
    if (file instanceof Refusal) return undefined;
    visit.served = resource.filename;
    return new Answer(status, [...fileFields(resource, undefined), ...fields], wholeBody(file));
  }

  /** What a local URL leads to: for a folder, its index file. */
  private localDocument(visit: Visit, url: Bytes): Resource {
    const found = this.resources.find(visit.server, url.replace(/\?.*/, ""));
    if (found.kind !== "folder" || !found.path.endsWith("/") || this.access.check(visit, found, GET))
      return found;
    return (
      found.rules.directoryIndex
        .map((name) => this.beside(visit, found, name))
        .find(({ kind }) => kind === "file") ?? found
    );
  }
}
