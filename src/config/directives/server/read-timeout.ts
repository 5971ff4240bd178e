import type { ReadTimeout } from "../../../http/read-timeout.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { integer, keyword } from "../arguments/values.ts";
import { type Directive, ONE_OR_MORE, SERVER } from "../directive.ts";

const STAGE = /^([^=]+)=([^-,]+)(?:-([^,]*))?(?:,minrate=(.*))?$/i;

function timeout(first: string, last: string | undefined, rate: string | undefined): ReadTimeout {
  const seconds = integer(first, 0);
  if (last !== undefined && rate === undefined) {
    throw new DirectiveError("A range of seconds needs a rate", `Write ${first}-${last},MinRate=500`);
  }
  return {
    seconds,
    minRate: rate === undefined ? 0 : integer(rate, 1),
    maxSeconds: last === undefined ? Number.POSITIVE_INFINITY : integer(last, seconds + 1),
  };
}

export const requestReadTimeout: Directive = {
  name: "RequestReadTimeout",
  syntax: "STAGE=SECONDS[-MOST][,MinRate=BYTES] ...",
  takes: ONE_OR_MORE,
  contexts: SERVER,
  default: "handshake=0 header=0 body=0",
  help: "Limits the time for one STAGE of a request: `handshake`, `header` or `body`. A slower request gets 408. For example, `body=20-60,MinRate=500` allows 20 seconds, and one more for each 500 bytes received, up to 60. 0 means no limit, but `Timeout` still applies.",
  apply(words, { server }) {
    for (const word of words) {
      const [, name, first, last, rate] = STAGE.exec(word) ?? [];
      if (name === undefined || first === undefined) {
        throw new DirectiveError(
          `${quote(word)} is not a stage's time`,
          "Write header=20-40,MinRate=500 or body=20",
        );
      }
      server.settings[`${keyword(name, ["handshake", "header", "body"])}Timeout`] = timeout(
        first,
        last,
        rate,
      );
    }
  },
};
