// Directives that would have run code. They mark files, so that a script's source is never served.
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { withEntry } from "../../base/collections.ts";
import { append } from "../model/draft.ts";
import { DirectiveError, quote } from "../problem.ts";
import {
  ANYWHERE,
  type Call,
  type DirectiveGroup,
  ONE,
  rootedBytes,
  SERVER,
  TWO,
  TWO_OR_MORE,
  warn,
} from "./directive.ts";
import { commaList, keyword, urlPrefix } from "./values.ts";

/** The "magic" types, which named a handler rather than a format. */
export function isScriptType(type: string): boolean {
  return /^(application\/x-httpd-|text\/x-server-parsed-html|httpd\/send-as-is|application\/x-type-map)/.test(
    type,
  );
}

export function warnOfCode(call: Call, subject: string): void {
  const message = `${subject} would have been run or interpreted; vhostd runs no code, so they get 403`;
  warn(call, "runs-code", message, "Serve them from another server, or remove the line");
}

export function extensions(words: readonly string[]): Bytes[] {
  return commaList(words).map((word) => {
    if (/[*?/]/.test(word))
      throw new DirectiveError(
        `${quote(word)} is not an extension`,
        "Write one such as .cgi, with no wildcard",
      );
    return toBytes(word.replace(/^\./, "")).toLowerCase();
  });
}

export const code: DirectiveGroup = {
  title: "Would run code: accepted with a warning, and the files get 403",
  directives: [
    {
      name: "ScriptAlias",
      syntax: "/PREFIX FOLDER",
      takes: TWO,
      contexts: SERVER,
      inheritance: "merged",
      help: "Covers the prefix, and the folder however it is reached.",
      apply([prefix, path], call) {
        const alias = { prefix: urlPrefix(prefix), folder: rootedBytes(path, call), isScript: true };
        append(call.server.lists, "aliases", [alias]);
        warnOfCode(call, `Files under ${prefix}`);
      },
    },
    {
      name: "AddHandler",
      syntax: "HANDLER EXTENSION ...",
      takes: TWO_OR_MORE,
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Covers files with any of these extensions, wherever it stands in the name.",
      apply([handler, ...words], call) {
        for (const extension of extensions(words))
          call.layer.handlers = withEntry(call.layer.handlers, extension, handler);
        warnOfCode(call, `Files named ${words.join(" ")}`);
      },
    },
    {
      name: "SetHandler",
      syntax: "HANDLER|None",
      takes: ONE,
      contexts: ANYWHERE,
      override: "FileInfo",
      help: "Covers everything here. `None` and `default-handler` undo that.",
      apply([handler], call) {
        call.layer.handler = /^(none|default-handler)$/i.test(handler) ? undefined : handler;
        if (call.layer.handler) warnOfCode(call, "Files here");
      },
    },
    {
      name: "Action",
      syntax: "TYPE|HANDLER /SCRIPT",
      takes: TWO,
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Covers files of this type.",
      apply([type], call) {
        append(call.layer, "actions", [type.toLowerCase()]);
        warnOfCode(call, `Files of ${type}`);
      },
    },
    {
      name: "XBitHack",
      syntax: "On|Off|Full",
      takes: ONE,
      contexts: ANYWHERE,
      override: "Options",
      default: "Off",
      help: "Covers HTML files that their owner may execute.",
      apply([word], call) {
        call.layer.xBitHack = keyword(word, ["On", "Off", "Full"]) !== "Off";
        if (call.layer.xBitHack) warnOfCode(call, "Executable HTML files");
      },
    },
  ],
};
