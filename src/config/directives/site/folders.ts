import { toBytes } from "../../../base/bytes.ts";
import { isRedirect } from "../../../http/status.ts";
import { append } from "../../model/draft.ts";
import { DirectiveError } from "../../problem.ts";
import { ANYWHERE, type Directive, type DirectiveGroup, ONE_OR_MORE } from "../directive.ts";
import { LISTING_DIRECTIVES } from "./listing.ts";
import { redirectStatus } from "./redirects.ts";
import { dialect, onOffSetting, setting } from "./settings.ts";

function indexRedirect(word: string): number | undefined {
  if (/^(on|off)$/i.test(word)) return word.toLowerCase() === "on" ? 302 : undefined;
  const status = redirectStatus(word);
  if (!isRedirect(status))
    throw new DirectiveError(`${status} is not a redirect`, "Write a status from 300 to 399");
  return status;
}

function listingText(name: string, key: "headerName" | "readmeName", where: string): Directive {
  const help = `A file to show ${where} a listing: NAME.html as HTML, or else NAME.`;
  return setting(key, toBytes, { name, syntax: "NAME", override: "Indexes", help });
}

export const folders: DirectiveGroup = {
  title: "Folders and missing files",
  directives: [
    {
      name: "DirectoryIndex",
      syntax: "NAME|/PATH ...|disabled",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "Indexes",
      default: "index.html",
      help: "The files to try, in order, when a URL names a folder. Under the 2.4 rules, several lines in one section add up.",
      apply(words, call) {
        const { layer } = call;
        const earlier = dialect(call).linesAddUp ? (layer.directoryIndex ?? []) : [];
        layer.directoryIndex = /^disabled$/i.test(words.join(" ")) ? [] : [...earlier, ...words.map(toBytes)];
      },
    },
    setting("indexRedirect", indexRedirect, {
      name: "DirectoryIndexRedirect",
      syntax: "On|Off|permanent|temp|seeother|STATUS",
      override: "Indexes",
      default: "Off",
      help: "Redirects to the index file, rather than serving it at the folder's URL.",
    }),
    onOffSetting("addsDirectorySlash", {
      name: "DirectorySlash",
      override: "Indexes",
      default: "On",
      help: "Whether a folder's URL without a trailing slash is redirected to the one with it. With `Off` it gets a listing or 403, and never the index file.",
    }),
    setting(
      "fallback",
      (word, { statement }) =>
        /^disabled$/i.test(word) ? undefined : { url: toBytes(word), at: statement.at },
      {
        name: "FallbackResource",
        syntax: "/PATH|NAME|disabled",
        override: "Indexes",
        help: "What to serve, with status 200, for a URL that names no file. A single-page app gives `/index.html`.",
      },
    ),
    {
      name: "IndexIgnore",
      syntax: "WILDCARD ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "Indexes",
      inheritance: "merged",
      help: "Names to leave out of listings. Only the part after a pattern's last slash counts.",
      apply(words, { layer }) {
        append(layer, "indexIgnore", words.map(toBytes));
      },
    },
    ...LISTING_DIRECTIVES,
    listingText("HeaderName", "headerName", "above"),
    listingText("ReadmeName", "readmeName", "below"),
  ],
};
