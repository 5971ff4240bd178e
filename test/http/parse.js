import { CONNECTION_DEFAULTS } from "../../src/config/directives/server/connections.ts";
import { Parser } from "../../src/http/parser.ts";
import { HttpError } from "../../src/http/status.ts";

function skipBody(parser, request, limits) {
  parser.readBody(request, limits, limits.limitRequestBody);
  return !parser.isInBody;
}

/** Feeds the pieces to a parser. Gives each whole request, and last the status of an error if there was one. */
export function parse(pieces, own = {}) {
  const limits = { ...CONNECTION_DEFAULTS, ...own };
  const parser = new Parser();
  const results = [];
  let request;
  try {
    for (const piece of pieces) {
      parser.push(piece);
      for (
        request ??= parser.readHead(limits);
        request && skipBody(parser, request, limits);
        request = parser.readHead(limits)
      ) {
        results.push(request);
      }
    }
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    results.push(error.status);
  }
  return results;
}
