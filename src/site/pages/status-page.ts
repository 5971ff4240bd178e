import { type Bytes, toText } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { escapeHtml, escapeUrl } from "../../base/escape.ts";
import type { Server } from "../../config/model/config.ts";
import { type Field, Response } from "../../http/response.ts";
import { phrase } from "../../http/status.ts";
import { formatOrigin, selfOrigin } from "../../vhost/origin.ts";
import { SERVER } from "../content/headers.ts";
import { Redirection, type Refusal } from "../refusal.ts";

export const HTML: Field = ["Content-Type", "text/html; charset=utf-8"];

const STYLE =
  "html{color-scheme:light dark;font:1rem/1.5 system-ui}body{max-width:44rem;margin:3rem auto;padding:0 1rem}";

/** `title` is text; `content` and `style` are markup. */
export function page(title: string, content: string, style = ""): Buffer {
  return Buffer.from(
    '<!doctype html>\n<meta charset="utf-8"><meta name="viewport" content="width=device-width">\n' +
      `<title>${escapeHtml(title)}</title>\n<style>${STYLE}${style}</style>\n${content}\n`,
  );
}

const EXPLANATIONS: Readonly<Record<number, string>> = {
  400: "The server cannot make sense of this address.",
  401: "This page needs a user name and a password.",
  403: "You are not allowed to see this.",
  404: "There is nothing at this address.",
  405: "This server only reads files.",
  410: "This page has been removed for good.",
  412: "The file is not the version that the request asked for.",
  416: "The range lies outside the file.",
  421: "No site here has this name.",
  500: "The server's configuration has a fault, and its error log says where.",
  501: "The server does not know this method.",
  503: "The server is too busy just now. Try again shortly.",
};

/** `explanation` is markup. */
export function statusPage(status: number, explanation: string, fields: readonly Field[] = []): Response {
  const title = `${status} ${phrase(status)}`;
  return new Response(
    status,
    [SERVER, HTML, ...fields],
    page(title, `<h1>${title}</h1>\n<p>${explanation}</p>`),
  );
}

export function redirectPage(status: number, url: Bytes): Response {
  const link = escapeHtml(toText(url));
  return statusPage(status, `This page is at <a href="${link}">${link}</a>.`, [["Location", url]]);
}

export function location({ target }: Redirection, server: Server, query: Bytes): Bytes {
  const url = target.startsWith("/")
    ? formatOrigin(selfOrigin(server, undefined, true, false)) + target
    : target;
  return url.includes("?") ? url : url.replace(/#|$/, (end) => escapeUrl(query).replaceAll("#", "%23") + end);
}

/** These pages repeat nothing from the request, so one of each serves everybody. */
const plainPages = new Map<number, Response>();

export function refusalPage(refusal: Refusal, server: Server, query: Bytes): Response {
  const { status, fields } = refusal;
  if (refusal instanceof Redirection) return redirectPage(status, location(refusal, server, query));
  const explanation = EXPLANATIONS[status] ?? "The server will not answer this request.";
  const admin = status === 500 ? server.settings.serverAdmin : undefined;
  if (admin) return statusPage(status, `${explanation} Please tell ${escapeHtml(admin)}.`);
  return fields.length > 0
    ? statusPage(status, explanation, fields)
    : obtain(plainPages, status, () => statusPage(status, explanation));
}
