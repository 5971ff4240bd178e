// `ProxyPassReverse` and its forms for cookies: the back end's own names, turned into the site's.
import type { Bytes } from "../../../base/bytes.ts";
import { splitOrigin, workerName } from "../../../config/model/proxy.ts";
import type { Replacement } from "../../../config/model/rules/proxy.ts";
import { beginsWithScheme } from "../../../http/grammar.ts";
import type { Field } from "../../../http/response.ts";
import { formatOrigin } from "../../../vhost/origin.ts";
import { membersOf } from "../../map/proxy/workers.ts";
import type { InternalRequest } from "../../request/internal-request.ts";

const HOLDS_URL = /^((content-)?location|uri|destination)$/i;
const SET_COOKIE = /^set-cookie$/i;

export function reverseFields(request: InternalRequest, fields: readonly Field[]): readonly Field[] {
  const { locations = [], cookieDomains = [], cookiePaths = [] } = request.rules.proxying ?? {};
  if (locations.length + cookieDomains.length + cookiePaths.length === 0) return fields;
  return fields.map((field) => {
    const [name, value] = field;
    if (HOLDS_URL.test(name)) return [name, reverseUrl(request, locations, value)];
    return SET_COOKIE.test(name) ? [name, reverseCookie(value, cookieDomains, cookiePaths)] : field;
  });
}

function beginsWith(text: Bytes, start: Bytes): boolean {
  return text.slice(0, start.length).toLowerCase() === start.toLowerCase();
}

function reverseUrl(request: InternalRequest, replacements: readonly Replacement[], url: Bytes): Bytes {
  for (const replacement of replacements) {
    const ours = /^balancer:/i.test(replacement.from)
      ? fromMember(request, replacement, url)
      : from(replacement, url);
    if (ours !== undefined)
      return beginsWithScheme(ours) ? ours : formatOrigin(request.origin()) + withSlash(ours);
  }
  return url;
}

/** Gives a path its first slash. Without that, it would become part of the site's host name. */
function withSlash(path: Bytes): Bytes {
  return path === "" || path.startsWith("/") ? path : `/${path}`;
}

/** Returns the URL with the back end's prefix replaced, if it has that. A line that names only a path fits any host. */
function from({ from, to }: Replacement, url: Bytes): Bytes | undefined {
  const subject = (from.startsWith("/") && url.includes("://") && splitOrigin(url)[1]) || url;
  return from !== "" && beginsWith(subject, from) ? to + subject.slice(from.length) : undefined;
}

function fromMember({ server }: InternalRequest, { from, to }: Replacement, url: Bytes): Bytes | undefined {
  const [, path] = splitOrigin(from);
  for (const { name } of membersOf(server.lists.proxy, workerName(from))) {
    const start = path.length > 1 ? name.replace(/\/$/, "") + path : name;
    if (!beginsWith(url, start)) continue;
    const rest = url.slice(start.length);
    return to === "/" && path.length <= 1 && rest.startsWith("/") ? rest : to + rest;
  }
  return undefined;
}

/** Replaces a cookie's domain and path. As in Apache, a value that only begins as the line says is replaced whole. */
function reverseCookie(cookie: Bytes, domains: readonly Replacement[], paths: readonly Replacement[]): Bytes {
  return cookie.replace(/(;\s*(?:(domain)|path)=)([^;]*)/gi, (whole, start, isDomain, value: Bytes) => {
    const found = isDomain
      ? domains.find(({ from }) => beginsWith(value, from))
      : paths.find(({ from }) => value.startsWith(from));
    return found ? start + found.to : whole;
  });
}
