import { toBytes } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import { escapeUrl } from "../../../base/escape.ts";
import { beginsWithScheme } from "../../../http/grammar.ts";
import type { ErrorDocument } from "../../model/rules/pages.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { expressionIfAny } from "../arguments/expressions.ts";
import { integer, keyword } from "../arguments/values.ts";
import { ANYWHERE, type DirectiveGroup, ONE, SERVER, TWO_OR_MORE } from "../directive.ts";
import { dialect, setting } from "./settings.ts";

function errorDocument(words: readonly string[], isText: boolean): ErrorDocument {
  const value = toBytes(words.join(" "));
  const isOneWord = words.length === 1 && !value.includes(" ");
  if (isOneWord && value.startsWith("/")) return { kind: "path", value };
  if (isOneWord && beginsWithScheme(value) && value.includes("://"))
    return { kind: "url", value: escapeUrl(value) };
  if (value.toLowerCase() === "default") return { kind: "default", value };
  if (isText) return { kind: "text", value };
  throw new DirectiveError(
    `${quote(words.join(" "))} is not a path, a URL or a text`,
    'Begin a path with / and a text with "',
  );
}

export const pages: DirectiveGroup = {
  title: "Error pages, and what the server says of itself",
  directives: [
    {
      name: "ErrorDocument",
      syntax: 'STATUS /PATH|URL|"TEXT|default',
      takes: TWO_OR_MORE,
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      endsInText: true,
      help: "Responds to an error with a local file, a redirect or a text. The text needs no closing quote. Under the 2.4 rules all three may hold `%{VARIABLE}`, whose value is escaped for HTML in a text.",
      apply([status, ...words], call) {
        const { layer, statement } = call;
        const isText =
          Boolean(statement.args[1]?.quote) || (dialect(call).takesBareText && words.length === 1);
        const computed = dialect(call).hasHeaderFormats ? expressionIfAny(words.join(" "), call) : undefined;
        const document = { ...errorDocument(words, isText), computed };
        layer.errorDocuments = withEntry(layer.errorDocuments, integer(status, 200, 599), document);
      },
    },
    {
      name: "ServerAdmin",
      syntax: "ADDRESS",
      takes: ONE,
      contexts: SERVER,
      help: "The contact address on the page for a server error.",
      apply([word], { server }) {
        server.settings.serverAdmin = word;
      },
    },
    setting("signature", (word) => keyword(word, ["On", "Off", "EMail"]), {
      name: "ServerSignature",
      syntax: "On|Off|EMail",
      override: "any",
      default: "Off",
      help: "Ends error pages and listings with the server's name and port. `EMail` links them to `ServerAdmin`.",
    }),
    {
      name: "ServerTokens",
      syntax: "Prod|Major|Minor|Min|OS|Full",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "Has no effect: the `Server` header is always `vhostd`, with no version.",
      apply([word]) {
        keyword(word, ["Prod", "ProductOnly", "Major", "Minor", "Min", "Minimal", "OS", "Full"]);
      },
    },
    {
      name: "TraceEnable",
      syntax: "On|Off|Extended",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "Has no effect: `TRACE` always gets 405, since its response would show a request's cookies to a script.",
      apply([word]) {
        keyword(word, ["On", "Off", "Extended"]);
      },
    },
  ],
};
