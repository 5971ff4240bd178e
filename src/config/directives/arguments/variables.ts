// Warns, while the configuration is read, of variables that will not have the value that a line expects.

import type { Bytes } from "../../../base/bytes.ts";
import type { Condition } from "../../../lang/expression/condition.ts";
import { type Part, partsOf, type Text, textOf } from "../../../lang/expression/expression.ts";
import { outcomesOf } from "../../../lang/expression/never-holds.ts";
import { type ServerVariable, variableIn } from "../../../lang/expression/variables.ts";
import type { LogFormat } from "../../model/log-format.ts";
import { type Call, warn } from "../directive.ts";

/**
 * A line is applied at one of these stages: before the password is checked, after that, or once there is a response.
 */
export type Stage = "request" | "user" | "response";

type Values = Partial<Record<ServerVariable, readonly Bytes[]>>;

const SWITCH = ["on", "off"];
const FEW_VALUES: Values = {
  HTTP2: SWITCH,
  HTTPS: SWITCH,
  IPV6: SWITCH,
  IS_SUBREQ: ["true", "false"],
  REQUEST_SCHEME: ["http", "https"],
};
const NO_RESPONSE: Values = { CONTENT_TYPE: [""], LAST_MODIFIED: ["19700101000000"] };
const NOT_YET_KNOWN: Readonly<Record<Stage, Values>> = {
  request: { ...NO_RESPONSE, AUTH_TYPE: [""], HANDLER: [""], REMOTE_USER: [""], REQUEST_STATUS: ["200"] },
  user: NO_RESPONSE,
  response: {},
};

function valuesSoEarly(part: Part, stage: Stage): readonly Bytes[] | undefined {
  if (part.source === "response" && stage !== "response") return [""];
  return part.source === "server" ? NOT_YET_KNOWN[stage][part.name] : undefined;
}

function fewValues(part: Part): readonly Bytes[] | undefined {
  return part.source === "server" ? FEW_VALUES[part.name] : undefined;
}

/** Warns of a condition that reads the request but has the same result for every request. */
export function warnIfDecided({ expression, directive }: Condition, stage: Stage, call: Call): void {
  const parts = partsOf(textOf(expression));
  const { canHold, canFail } = outcomesOf(
    expression,
    (part) => valuesSoEarly(part, stage) ?? fewValues(part),
  );
  const early = parts.find((part) => valuesSoEarly(part, stage));
  if (parts.length === 0 || (canHold && canFail && !early)) return;
  const verdict = !canHold ? "can never hold" : !canFail ? "always holds" : "cannot work as written";
  const few = parts.find(fewValues);
  const [reason, fix] = early
    ? [
        ` on a client's own request: ${early.written} is not yet known when ${directive} is judged`,
        "Test it in the expr= of a Header or CustomLog line, or test a user with Require",
      ]
    : few
      ? [`: ${few.written} is ${fewValues(few)?.join(" or ")}`, "Check the value's spelling and its case"]
      : ["", "Check whether || was meant for &&"];
  warn(call, "never-holds", `This condition ${verdict}${reason}`, fix);
}

/** Warns of a string that uses a variable which has no value yet at that stage. */
export function warnIfEarly(text: Text, stage: Stage, call: Call): void {
  const early = partsOf(text).find((part) => valuesSoEarly(part, stage));
  if (!early?.written) return;
  const message = `${early.written} is not yet known when ${call.statement.name} is applied`;
  warn(call, "empty-variable", message, "Use it in a Header line, or in a log's format");
}

/** Matches the variables that Apache's modules can set and vhostd does not. */
const MISSING =
  /^(SSL_(SESSION_ID|SECURE_RENEG|SRP_.*|HANDSHAKE_RTT|CLIENTHELLO_.*|SHARED_CIPHERS|SERVER_SAN_OTHER_dnsSRV.*)|H2_.*|H2PUSH|REDIRECT_ERROR_NOTES)$/i;

export function warnOfMissing(text: Text, call: Call): void {
  for (const part of partsOf(text)) {
    if ("name" in part && /^(env|any-env|tls)$/.test(part.source) && MISSING.test(part.name))
      warn(
        call,
        "empty-variable",
        `vhostd never sets ${part.name.toUpperCase()}, so it is empty`,
        "Leave it out",
      );
    if (part.source === "note" && !call.reader.draft.notes.has(part.name))
      warn(
        call,
        "empty-variable",
        `No Header note line above sets the note ${part.name}, and vhostd sets none itself`,
        "Leave it out, or set it with Header note",
      );
  }
}

/** Warns of the items in a log format that vhostd never fills in. */
export function warnOfMissingItems(format: LogFormat, call: Call): void {
  for (const item of format === "json" ? [] : format) {
    if (typeof item === "string") continue;
    const { letter, name } = item;
    if (/^[ecxn]$/.test(letter)) warnOfMissing([variableIn(letter === "n" ? "note" : "reqenv", name)], call);
    if (letter.startsWith("^"))
      warn(call, "empty-variable", `vhostd does not record %${letter}, so it is always -`, "Leave it out");
  }
}
