// The lines that shape the request to a back end, and its response.

import { toBytes } from "../../../../base/bytes.ts";
import { append } from "../../../model/draft.ts";
import { splitSocket } from "../../../model/proxy.ts";
import type { Proxying } from "../../../model/rules/proxy.ts";
import { DirectiveError } from "../../../problem.ts";
import { integer, keyword, onOff } from "../../arguments/values.ts";
import { ANYWHERE, type Args, type Call, type Directive, noteNoEffect } from "../../directive.ts";
import { readOrWarn } from "../settings.ts";
import { milliseconds } from "./parameters.ts";

export function proxyingOf({ layer }: Call): Proxying {
  layer.proxying ??= {};
  return layer.proxying;
}

function proxySetting(
  described: Pick<Directive, "name" | "syntax" | "default" | "help">,
  read: (word: string, more: readonly string[]) => Proxying,
): Directive {
  const { name } = described;
  return {
    ...described,
    takes: [0, Number.POSITIVE_INFINITY],
    contexts: ANYWHERE,
    override: "any",
    split: (line) => line.match(/[^\x00-\x20\x7f"']+/g) ?? [],
    apply([word = "", ...more], call) {
      // Apache does not allow these lines in a `.htaccess`.
      if (call.overrides !== undefined) noteNoEffect(call, name);
      else readOrWarn(call, `${name} does nothing`, () => Object.assign(proxyingOf(call), read(word, more)));
    },
  };
}

function addReverse(args: Args, call: Call): void {
  const { section } = call;
  const words = args.filter((word) => word.toLowerCase() !== "interpolate");
  const [to, from] = section?.kind === "location" && words.length === 1 ? [section.pattern, ...words] : words;
  if (to === undefined || from === undefined)
    throw new DirectiveError(
      "ProxyPassReverse lacks an argument",
      "Write a path, and then the back end's URL",
    );
  append(proxyingOf(call), "locations", [{ from: splitSocket(toBytes(from))[1], to: toBytes(to) }]);
}

function cookieReverse(attribute: "Domain" | "Path"): Directive {
  return {
    name: `ProxyPassReverseCookie${attribute}`,
    syntax: "THEIRS OURS",
    takes: [2, 3],
    contexts: ANYWHERE,
    inheritance: "merged",
    help: `Replaces a \`${attribute}\` that begins with THEIRS in a back end's \`Set-Cookie\`.`,
    apply([from, to], call) {
      append(proxyingOf(call), `cookie${attribute}s`, [{ from: toBytes(from), to: toBytes(to) }]);
    },
  };
}

export const SETTINGS: readonly Directive[] = [
  {
    name: "ProxyPassReverse",
    syntax: "[/PREFIX] URL",
    takes: [1, 3],
    contexts: ANYWHERE,
    inheritance: "merged",
    help: "Turns the back end's URL into the site's, in `Location`, `Content-Location`, `URI` and `Destination`.",
    apply: addReverse,
  },
  cookieReverse("Domain"),
  cookieReverse("Path"),
  proxySetting(
    {
      name: "ProxyPreserveHost",
      syntax: "On|Off",
      default: "Off",
      help: "Whether the back end gets the client's `Host`, rather than its own name.",
    },
    (word) => ({ preservesHost: onOff(word) }),
  ),
  proxySetting(
    {
      name: "ProxyAddHeaders",
      syntax: "On|Off",
      default: "On",
      help: "Whether `X-Forwarded-For`, `X-Forwarded-Host` and `X-Forwarded-Server` are added to.",
    },
    (word) => ({ addsHeaders: onOff(word) }),
  ),
  proxySetting(
    {
      name: "Proxy100Continue",
      syntax: "On|Off",
      default: "On",
      help: "Whether the back end responds to `Expect: 100-continue`, and so can refuse an upload before it is sent.",
    },
    (word) => ({ passesContinue: onOff(word) }),
  ),
  proxySetting(
    {
      name: "ProxyVia",
      syntax: "On|Off|Full|Block",
      default: "Off",
      help: "Whether `Via` is added to, in both directions. `Block` removes it from the request.",
    },
    (word) => ({ via: keyword(word, ["On", "Off", "Full", "Block"]) }),
  ),
  proxySetting(
    {
      name: "ProxyTimeout",
      syntax: "SECONDS",
      default: "Timeout",
      help: "How long a back end may be silent, unless it has a `timeout=`. The client then gets 504.",
    },
    (word) => ({ timeoutMs: milliseconds(word) }),
  ),
  proxySetting(
    {
      name: "ProxyHTMLEnable",
      syntax: "Off",
      help: "`On` is a warning: the links in a back end's pages are not rewritten.",
    },
    (word) => {
      if (!onOff(word)) return {};
      throw new DirectiveError(
        "vhostd does not rewrite the links in pages",
        "Tell the application its public URL",
      );
    },
  ),
  proxySetting(
    {
      name: "ProxyMaxForwards",
      syntax: "NUMBER",
      help: "The `Max-Forwards` of a request that has none. Each proxy takes one off, and at 0 it gets 400.",
    },
    (word) => ({ maxForwards: word.startsWith("-") ? undefined : integer(word, 0) }),
  ),
  proxySetting(
    {
      name: "ProxyErrorOverride",
      syntax: "On|Off [STATUS ...]",
      default: "Off",
      help: "Whether a back end's errors, or only those listed, get this server's `ErrorDocument`.",
    },
    (word, codes) => ({
      overriddenErrors: onOff(word) && (codes.length === 0 || codes.map((code) => integer(code, 400, 599))),
    }),
  ),
];
