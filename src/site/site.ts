import { type Bytes, toText } from "../base/bytes.ts";
import { clock } from "../base/clock.ts";
import { escapePath } from "../base/escape.ts";
import type { Eventually } from "../base/eventually.ts";
import type { Config } from "../config/model/config.ts";
import { Option } from "../config/model/rules.ts";
import type { Lookups } from "../dns/lookups.ts";
import { GET, METHODS } from "../http/methods.ts";
import { type Field, Response } from "../http/response.ts";
import { Contents } from "./content/contents.ts";
import { deliver, wholeBody } from "./content/file-response.ts";
import { fileFields, SERVER } from "./content/headers.ts";
import type { RequestContext } from "./context.ts";
import { Access } from "./guard/access.ts";
import type { Hasher } from "./guard/passwords/hasher.ts";
import type { FileResource, FolderResource, Resource } from "./map/resource.ts";
import { Resources } from "./map/resource-cache.ts";
import { listFolder } from "./pages/listing.ts";
import { HTML, redirectPage, refusalPage } from "./pages/status-page.ts";
import { Redirection, Refusal } from "./refusal.ts";
import type { Warn } from "./rules/htaccess.ts";

/** A promise that settles with nothing was waiting for a lookup or a hash, and asks for another try. */
type Attempt = Response | Refusal | Promise<Response | Refusal | undefined> | Promise<void>;

const ALLOW: Field = ["Allow", "GET, HEAD, OPTIONS"];
const OPTIONS = new Response(200, [SERVER, ALLOW]);
const NOT_ALLOWED = new Refusal(405, "Only GET, HEAD and OPTIONS are served", [ALLOW]);
const UNKNOWN_METHOD = new Refusal(501, "The method is unknown");
const MATCH_REFUSALS = {
  403: new Refusal(403, "This is a proxy request, and vhostd never forwards one"),
  421: new Refusal(421, "No server has the name, and UnmatchedHost is reject"),
};

/** A server and a request in, a response out. The usual request is answered without a promise. */
export class Site {
  private readonly resources: Resources;
  private readonly access: Access;
  private readonly contents = new Contents();

  constructor(config: Config, lookups: Lookups, hasher: Hasher, warn: Warn) {
    this.resources = new Resources(config, warn);
    this.access = new Access(lookups, hasher);
  }

  /** `refusal` is the matcher's or the listener's, for a request that is not this server's to serve. */
  respond(context: RequestContext, refusal?: Refusal | 403 | 421): Eventually<Response> {
    return this.conclude(
      context,
      typeof refusal === "number" ? MATCH_REFUSALS[refusal] : (refusal ?? this.serve(context)),
    );
  }

  private conclude(context: RequestContext, attempt: Attempt): Eventually<Response> {
    if (attempt instanceof Response) return attempt;
    if (attempt instanceof Refusal) return this.refuse(context, attempt);
    return attempt.then((outcome) => {
      clock.tick();
      return this.conclude(context, outcome ?? this.serve(context));
    });
  }

  private serve(context: RequestContext): Attempt {
    const { method, path } = context.request;
    const methodBit = method === "GET" ? GET : METHODS.get(method);
    if (methodBit === undefined) return UNKNOWN_METHOD;
    if (path === "*") return OPTIONS;

    const resource = this.resources.find(context.server, path);
    context.path = resource.path;
    context.filename = resource.filename;
    context.rules = resource.rules;
    const decision = this.access.check(context, resource, methodBit);
    if (decision) return decision;

    if (resource.kind === "refused") return resource.refusal;
    if (methodBit !== GET) return method === "OPTIONS" ? OPTIONS : NOT_ALLOWED;
    if (resource.kind === "file") return this.serveFile(context, resource);
    return resource.kind === "folder" ? this.serveFolder(context, resource) : resource.refusal;
  }

  private serveFile(context: RequestContext, resource: FileResource): Response | Refusal {
    const file = this.contents.open(resource);
    const outcome = file instanceof Refusal ? file : deliver(context.request, resource, file);
    if (outcome instanceof Response) context.served = resource.filename;
    return outcome;
  }

  private serveFolder(context: RequestContext, folder: FolderResource): Attempt {
    const { path, rules } = folder;
    if (!path.endsWith("/"))
      return new Redirection(301, "A folder's URL ends with a slash", `${escapePath(path)}/`);
    let denial: Refusal | undefined;
    for (const name of rules.directoryIndex) {
      const index = this.beside(context, folder, name);
      if (index.kind === "missing" || index.kind === "folder") continue;
      const decision = this.access.check(context, index, GET);
      if (decision instanceof Promise) return decision;
      if (!decision && index.kind === "file") {
        context.filename = index.filename;
        context.rules = index.rules;
        return this.serveFile(context, index);
      }
      denial = decision ?? (index.kind === "file" ? undefined : index.refusal);
      if (denial instanceof Redirection) break;
    }
    if (denial) return denial;
    if (rules.options & Option.indexes)
      return listFolder(folder, context.client, (name) => this.visible(context, folder, name), this.contents);
    return new Refusal(403, `${toText(folder.filename)} has no index file, and Options has no Indexes`);
  }

  /** A name from the configuration or the disk, found as a request for it would find it. */
  private beside(context: RequestContext, folder: FolderResource, name: Bytes): Resource {
    return this.resources.find(context.server, escapePath(name.startsWith("/") ? name : folder.path + name));
  }

  private async visible(
    context: RequestContext,
    folder: FolderResource,
    name: Bytes,
  ): Promise<Resource | undefined> {
    for (;;) {
      const resource = this.beside(context, folder, name);
      const decision = this.access.check(context, resource, GET);
      if (!(decision instanceof Promise)) return decision ? undefined : resource;
      await decision;
    }
  }

  private refuse(context: RequestContext, refusal: Refusal): Eventually<Response> {
    context.refusal = refusal;
    return (
      this.errorDocument(context, refusal) ?? refusalPage(refusal, context.server, context.request.query)
    );
  }

  /** Nothing if there is no `ErrorDocument`, or if this client may not have it. */
  private errorDocument(context: RequestContext, refusal: Refusal): Eventually<Response> | undefined {
    const { status, fields } = refusal;
    const document = context.rules.errorDocuments.get(status);
    if (document?.kind === "url") return redirectPage(302, document.value);
    if (document?.kind === "text")
      return new Response(status, [SERVER, HTML, ...fields], Buffer.from(document.value, "latin1"));
    if (document?.kind !== "path") return undefined;

    const resource = this.localDocument(context, document.value);
    const decision = this.access.check(context, resource, GET);
    if (decision instanceof Promise) return decision.then(() => this.refuse(context, refusal));
    if (decision || resource.kind !== "file") return undefined;
    const file = this.contents.open(resource);
    if (file instanceof Refusal) return undefined;
    context.served = resource.filename;
    return new Response(status, [...fileFields(resource, undefined), ...fields], wholeBody(file));
  }

  /** What a local URL leads to: for a folder, its index file. */
  private localDocument(context: RequestContext, url: Bytes): Resource {
    const found = this.resources.find(context.server, url.replace(/\?.*/, ""));
    if (found.kind !== "folder" || !found.path.endsWith("/") || this.access.check(context, found, GET))
      return found;
    return (
      found.rules.directoryIndex
        .map((name) => this.beside(context, found, name))
        .find(({ kind }) => kind === "file") ?? found
    );
  }
}
