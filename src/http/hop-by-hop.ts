/**
 * The fields, in lower case, that concern one connection and so never pass to the next (RFC 9110, 7.6.1).
 * `Trailer` is among them because trailers are not passed on.
 */
export const HOP_BY_HOP: ReadonlySet<string> = new Set([
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
]);
