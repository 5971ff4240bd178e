import { toText } from "../../base/bytes.ts";
import { obtain } from "../../base/collections.ts";
import { escapeHtml, percentDecode } from "../../base/escape.ts";
import { htmlPage } from "../../base/html.ts";
import { type Field, Response } from "../../http/response.ts";
import { phrase } from "../../http/status.ts";
import { fieldValue } from "../headers/actions.ts";
import { SERVER } from "../output/fields.ts";
import { MisdirectedRefusal, NotAcceptable, type Refusal } from "../refusal.ts";
import type { Reply } from "../request/handler.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { serverAdmin } from "../request/variables.ts";

export const HTML: Field = ["Content-Type", "text/html; charset=utf-8"];

const STYLE =
  "html{color-scheme:light dark;font:1rem/1.5 system-ui}body{max-width:44rem;margin:3rem auto;padding:0 1rem}";

/** Returns one of the server's own pages. `title` is escaped, and `content` and `style` are not. */
export function page(title: string, content: string, style = ""): Buffer {
  return Buffer.from(htmlPage(title, STYLE + style, content));
}

const EXPLANATIONS: Readonly<Record<number, string>> = {
  400: "The server cannot make sense of this address.",
  401: "This page needs a user name and a password.",
  403: "You are not allowed to see this.",
  404: "There is nothing at this address.",
  405: "This server only reads files.",
  406: "This page is in no language or format that your browser asked for.",
  410: "This page has been removed for good.",
  412: "The file is not the version that the request asked for.",
  416: "The range lies outside the file.",
  421: "No site here has this name.",
  500: "The server's configuration has a fault, and its error log says where.",
  501: "The server does not know this method.",
  502: "The application behind this server gave no usable response.",
  503: "The site is too busy, or is not running just now. Try again shortly.",
  504: "The application behind this server took too long.",
};

/** Returns the page for a status. `explanation` and `footer` are HTML. */
function statusBody(status: number, explanation: string, footer = ""): Buffer {
  const title = `${status} ${phrase(status)}`;
  return page(title, `<h1>${title}</h1>\n<p>${explanation}</p>${footer}`);
}

/** Returns the response for a request that no rule applies to. `explanation` is HTML. */
export function statusPage(status: number, explanation: string): Response {
  return new Response(status, [SERVER, HTML], statusBody(status, explanation));
}

/** The response where the rules took too long to run, and the one where they cannot be followed. */
export const GIVEN_UP = statusPage(403, "The server could not tell in time whether you may see this.");
export const FAULTY = statusPage(500, `${EXPLANATIONS[500]}`);

/** Returns the HTML footer that `ServerSignature` asks for. */
export function signature(request: InternalRequest): string {
  if (request.rules.signature === "Off") return "";
  const { name, port } = request.origin();
  const admin = request.rules.signature === "EMail" ? serverAdmin(request) : undefined;
  const server = admin
    ? `<a href="${escapeHtml(/^https?:/.test(admin) ? admin : `mailto:${admin}`)}">${escapeHtml(name)}</a>`
    : escapeHtml(name);
  return `\n<address>vhostd at ${server}, port ${port}</address>`;
}

function linkList(urls: readonly string[]): string {
  const items = urls.map(
    (url) => `<li><a href="${escapeHtml(url)}">${escapeHtml(toText(percentDecode(url)))}</a></li>\n`,
  );
  return `\n<ul>\n${items.join("")}</ul>`;
}

/** The pages that hold nothing from the request, by status. One of each serves every client. */
const plainBodies = new Map<number, Buffer>();

function refusalBody(request: InternalRequest, refusal: Refusal): Buffer {
  const { status, fields } = refusal;
  if (refusal instanceof MisdirectedRefusal) return statusBody(status, refusal.message);
  const footer = (refusal instanceof NotAcceptable ? linkList(refusal.urls) : "") + signature(request);
  const link = escapeHtml(toText(fieldValue(fields, "Location") ?? ""));
  if (link) return statusBody(status, `This page is at <a href="${link}">${link}</a>.`, footer);
  const explanation = EXPLANATIONS[status] ?? (status < 400 ? "" : "The server will not serve this request.");
  const admin = status === 500 ? serverAdmin(request) : undefined;
  if (admin || footer)
    return statusBody(
      status,
      admin ? `${explanation} Please tell ${escapeHtml(admin)}.` : explanation,
      footer,
    );
  return obtain(plainBodies, status, () => statusBody(status, explanation));
}

/** Returns the server's own page for an error or a redirect. `body` is the text of an `ErrorDocument`, if there is one. */
export function refusalPage(request: InternalRequest, refusal: Refusal, body?: Buffer): Reply {
  const { status, fields: alwaysFields } = refusal;
  return {
    status,
    fields: [HTML],
    alwaysFields,
    body: body ?? refusalBody(request, refusal),
    isBuiltIn: true,
    refusal,
  };
}
