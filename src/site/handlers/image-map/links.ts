// Turns the values in an image map into URLs.
import type { Bytes } from "../../../base/bytes.ts";
import { escapePath } from "../../../base/escape.ts";
import { folderOf } from "../../../base/paths.ts";
import { formatOrigin } from "../../../vhost/origin.ts";
import type { InternalRequest } from "../../request/internal-request.ts";
import type { MapLine } from "./map-file.ts";

/** Returns whether a value is one of the two words that lead to no page. */
export function leadsNowhere(value: Bytes): boolean {
  return /^(nocontent|error)$/i.test(value);
}

function joinUrl(base: Bytes, relative: Bytes): Bytes {
  const [, site = "", path = ""] = /^((?:\/\/|[^/])*)(.*)$/s.exec(base) ?? [];
  if (relative.startsWith("/")) return site + relative;
  const [upwards = ""] = /^(?:\.\.(?:\/|$))*/.exec(relative) ?? [];
  const folders = folderOf(path).split("/").slice(1, -1);
  const kept = folders.slice(0, Math.max(0, folders.length - Math.ceil(upwards.length / 3)));
  return [site, ...kept, relative.slice(upwards.length)].join("/");
}

/** Resolves the values of one map for one request. A `base` line changes what the lines after it mean. */
export class Links {
  private readonly request: InternalRequest;
  private base: Bytes;
  private fallback: Bytes;

  constructor(request: InternalRequest) {
    this.request = request;
    this.base = this.expand(request.rules.imapBase);
    this.fallback = this.expand(request.rules.imapDefault);
  }

  /** Takes note of a `base` or a `default` line, and passes over any other. */
  read({ keyword, value }: MapLine): void {
    if (value === "") return;
    if (keyword === "base") this.base = this.expand(value);
    if (keyword === "default") this.fallback = this.expand(value);
  }

  /** Returns the URL for a line's value, or for the default if there is none. `nocontent` and `error` stay as they are. */
  resolve(value = this.fallback): Bytes {
    const url = this.expand(value, "");
    return leadsNowhere(url) || /^[a-z]*:/i.test(url) ? url : joinUrl(this.base, url);
  }

  /** Replaces the words `map`, `menu` and `referer`. A request without a `Referer` gets `noReferer`, or the home page. */
  private expand(value: Bytes, noReferer?: Bytes): Bytes {
    const { request } = this;
    const local = (path: Bytes): Bytes => formatOrigin(request.origin()) + path;
    if (/^(map|menu)$/i.test(value)) return local(escapePath(request.path, request.dialect.escapes));
    return /^referer$/i.test(value) ? request.inputs.header("referer") || (noReferer ?? local("/")) : value;
  }
}
