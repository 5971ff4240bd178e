import { toBytes } from "../../base/bytes.ts";
import { withEntry } from "../../base/collections.ts";
import { escapeUrl } from "../../base/escape.ts";
import { beginsWithScheme } from "../../http/grammar.ts";
import { append } from "../model/draft.ts";
import type { ErrorDocument } from "../model/rules.ts";
import { DirectiveError, quote } from "../problem.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  rootedBytes,
  SERVER,
  TWO,
  TWO_OR_MORE,
} from "./directive.ts";
import { integer, lookUp, urlPrefix } from "./values.ts";

const REDIRECT_STATUSES = { permanent: 301, temp: 302, seeother: 303, gone: 410 };

function addRedirect(status: number, [prefix = "", url, ...extra]: readonly string[], call: Call): void {
  const needsUrl = status < 400;
  if (status === 304 || extra.length > 0 || needsUrl !== (url !== undefined)) {
    throw new DirectiveError(
      `A redirect with status ${status} takes a path and ${needsUrl ? "one" : "no"} URL`,
    );
  }
  if (url !== undefined && !beginsWithScheme(url) && !url.startsWith("/")) {
    throw new DirectiveError(
      `${quote(url)} is not a URL`,
      `Write http://${url}, or a path that begins with a slash`,
    );
  }
  const redirect = { prefix: urlPrefix(prefix), status, url: url && escapeUrl(toBytes(url)) };
  const isServerWide = SERVER.includes(call.context);
  append(isServerWide ? call.server.lists : call.layer, "redirects", [redirect]);
}

function fixedRedirect(name: string, status: number): Directive {
  return {
    name,
    syntax: "/PREFIX URL",
    takes: TWO,
    contexts: ANYWHERE,
    override: "FileInfo",
    inheritance: "merged",
    help: `\`Redirect\` with status ${status}.`,
    apply: (args, call) => addRedirect(status, args, call),
  };
}

function errorDocument(words: readonly string[], isQuoted: boolean): ErrorDocument {
  const value = toBytes(words.join(" "));
  const isOneWord = words.length === 1 && !value.includes(" ");
  if (isOneWord && value.startsWith("/")) return { kind: "path", value };
  if (isOneWord && beginsWithScheme(value) && value.includes("://"))
    return { kind: "url", value: escapeUrl(value) };
  if (isQuoted) return { kind: "text", value };
  if (value.toLowerCase() === "default") return { kind: "default", value };
  throw new DirectiveError(
    `${quote(words.join(" "))} is not a path, a URL or a text`,
    'Begin a path with / and a text with "',
  );
}

export const mapping: DirectiveGroup = {
  title: "From URL to file",
  directives: [
    {
      name: "DocumentRoot",
      syntax: "FOLDER",
      takes: ONE,
      contexts: SERVER,
      default: "htdocs",
      help: "The folder that this server's files come from.",
      apply([word], call) {
        call.server.settings.documentRoot = rootedBytes(word, call);
      },
    },
    {
      name: "Alias",
      syntax: "/PREFIX PATH",
      takes: TWO,
      contexts: SERVER,
      inheritance: "merged",
      help: "Serves a URL prefix from another folder or file. The first match wins, and a vhost's lines come before the main server's.",
      apply([prefix, path], call) {
        const alias = { prefix: urlPrefix(prefix), folder: rootedBytes(path, call), isScript: false };
        append(call.server.lists, "aliases", [alias]);
      },
    },
    {
      name: "Redirect",
      syntax: "[permanent|temp|seeother|gone|STATUS] /PREFIX [URL]",
      takes: [2, 3],
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Sends a URL prefix elsewhere, with the rest of the path and the query. The status is 302 unless given. It comes before any `Alias`.",
      apply([first, ...rest], call) {
        if (first.startsWith("/")) return addRedirect(302, [first, ...rest], call);
        addRedirect(
          /^\d+$/.test(first) ? integer(first, 300, 599) : lookUp(first, REDIRECT_STATUSES),
          rest,
          call,
        );
      },
    },
    fixedRedirect("RedirectTemp", 302),
    fixedRedirect("RedirectPermanent", 301),
    {
      name: "UserDir",
      syntax: "PLACE ...|disabled [USER ...]",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      default: "disabled",
      help: "Where `/~user/` is: a folder in the user's home, an absolute folder, or a URL. `*` stands for the user. The first place that exists is used.",
      apply(words, { server }) {
        const [first, ...users] = words;
        if (/^enabled?$/i.test(first)) {
          throw new DirectiveError(
            "UserDir enabled is not supported",
            "List the others after UserDir disabled",
          );
        }
        if (!/^disabled?$/i.test(first)) server.settings.userDirs = words.map(toBytes);
        else if (users.length === 0) server.settings.userDirs = [];
        else append(server.lists, "disabledUsers", users.map(toBytes));
      },
    },
    {
      name: "DirectoryIndex",
      syntax: "NAME|/PATH ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "Indexes",
      default: "index.html",
      help: "The files to try, in order, when a folder is asked for.",
      apply(words, { layer }) {
        layer.directoryIndex = words.map(toBytes);
      },
    },
    {
      name: "ErrorDocument",
      syntax: 'STATUS /PATH|URL|"TEXT|default',
      takes: TWO_OR_MORE,
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      endsInText: true,
      help: "Answers an error with a local file, a redirect or a text. The text needs no closing quote.",
      apply([status, ...words], { layer, statement }) {
        const isQuoted = Boolean(statement.args[1]?.quote);
        layer.errorDocuments = withEntry(
          layer.errorDocuments,
          integer(status, 400, 599),
          errorDocument(words, isQuoted),
        );
      },
    },
    {
      name: "ServerAdmin",
      syntax: "ADDRESS",
      takes: ONE,
      contexts: SERVER,
      help: "Whom the page for a server error names.",
      apply([word], { server }) {
        server.settings.serverAdmin = word;
      },
    },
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
    listingText("HeaderName", "headerName", "above"),
    listingText("ReadmeName", "readmeName", "below"),
  ],
};

function listingText(name: string, key: "headerName" | "readmeName", where: string): Directive {
  return {
    name,
    syntax: "NAME",
    takes: ONE,
    contexts: ANYWHERE,
    override: "Indexes",
    help: `A file to show ${where} a listing: NAME.html as HTML, or else NAME.`,
    apply([word], { layer }) {
      layer[key] = toBytes(word);
    },
  };
}
