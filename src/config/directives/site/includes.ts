import { type Bytes, toBytes } from "../../../base/bytes.ts";
import type { IncludesRules } from "../../model/rules/includes.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { keyword, onOff } from "../arguments/values.ts";
import { ANYWHERE, type Directive, type DirectiveGroup, ONE } from "../directive.ts";
import { needModule } from "./programs.ts";
import { readOrWarn } from "./settings.ts";

function tag(word: string): Bytes {
  if (!/^\S+$/.test(word))
    throw new DirectiveError(`${quote(word)} is empty or has a space`, "Write a tag such as <%");
  return toBytes(word);
}

/** Declares an `SSI…` directive. A bad value is only a warning, because earlier builds accepted any. */
function ssiSetting<K extends keyof IncludesRules>(
  key: K,
  read: (word: string) => IncludesRules[K],
  described: Pick<Directive, "name" | "syntax" | "default" | "help">,
): Directive {
  return {
    takes: ONE,
    contexts: ANYWHERE,
    override: "any",
    ...described,
    apply([word], call) {
      readOrWarn(call, `${described.name} does nothing`, () =>
        Object.assign(call.layer, { [key]: read(word) }),
      );
    },
  };
}

const SWITCH = { syntax: "On|Off", default: "Off" };

export const includes: DirectiveGroup = {
  title: "Server-side includes",
  directives: [
    {
      name: "XBitHack",
      syntax: "On|Off|Full",
      takes: ONE,
      contexts: ANYWHERE,
      override: "Options",
      default: "Off",
      help: "Parses the HTML files that their owner may execute for [includes](includes.md). With `Full`, a page that its group may execute too keeps its `Last-Modified`, and can get 304.",
      apply([word], call) {
        call.layer.xBitHack = keyword(word, ["On", "Off", "Full"]);
        if (call.layer.xBitHack !== "Off") needModule(call, "Executable HTML files", "include");
      },
    },
    ssiSetting("ssiErrorMessage", toBytes, {
      name: "SSIErrorMsg",
      syntax: "TEXT",
      default: "[an error occurred while processing this directive]",
      help: "The text that stands in the place of an element that failed. The error log has the reason.",
    }),
    ssiSetting("ssiUndefinedEcho", toBytes, {
      name: "SSIUndefinedEcho",
      syntax: "TEXT",
      default: "(none)",
      help: "The text that `echo` prints for a variable that is not set.",
    }),
    ssiSetting("ssiTimeFormat", toBytes, {
      name: "SSITimeFormat",
      syntax: "FORMAT",
      default: "%A, %d-%b-%Y %H:%M:%S %Z",
      help: "The `strftime` format of dates in a page.",
    }),
    ssiSetting("ssiStartTag", tag, {
      name: "SSIStartTag",
      syntax: "TAG",
      default: "`<!--#`",
      help: "The text that begins an element.",
    }),
    ssiSetting("ssiEndTag", tag, {
      name: "SSIEndTag",
      syntax: "TAG",
      default: "`-->`",
      help: "The text that ends an element.",
    }),
    ssiSetting("ssiKeepsEtag", onOff, {
      ...SWITCH,
      name: "SSIETag",
      help: "Sends the `ETag` of the page's own file, though the parts that it includes may have changed.",
    }),
    ssiSetting("ssiKeepsLastModified", onOff, {
      ...SWITCH,
      name: "SSILastModified",
      help: "Sends the `Last-Modified` of the page's own file, though the parts that it includes may have changed.",
    }),
    ssiSetting("ssiHasLegacyConditions", onOff, {
      ...SWITCH,
      name: "SSILegacyExprParser",
      default: "On, or Off under the 2.4 rules",
      help: "Reads the conditions of `if` and `elif` in [the old syntax](includes.md#conditions), and not as expressions.",
    }),
  ],
};
