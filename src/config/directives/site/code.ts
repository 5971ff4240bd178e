// Directives that would have run code. They mark files, so that a script's source is never served.
import { type Bytes, toBytes } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import { append } from "../../model/draft.ts";
import type { Handler } from "../../model/rules/handlers.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { commaList, keyword } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  TWO_OR_MORE,
  warn,
} from "../directive.ts";
import { alias } from "./mapping.ts";

/** The "magic" types, which named a handler rather than a format. Hosting firms' own have no slash. */
export function isScriptType(type: string): boolean {
  return /^(application\/x-httpd-|text\/x-server-parsed-html|httpd\/send-as-is|application\/x-type-map|[\w.-]*(php|cgi|script)[\w.-]*$)/.test(
    type,
  );
}

function readHandler(name: string, { statement, overrides }: Call): Handler | undefined {
  if (/^(none|default-handler)$/i.test(name)) return undefined;
  return { name, at: statement.at, isFromHtaccess: overrides !== undefined };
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

/** Likewise, where a wildcard is a common slip that guards nothing. */
export function harmlessExtensions(words: readonly string[], call: Call): Bytes[] {
  const all = commaList(words);
  for (const word of all.filter((each) => each.includes("*"))) {
    const fix = "Write one such as .css, with no wildcard";
    warn(call, "never-matches", `${quote(word)} is not an extension, so no file has it`, fix);
  }
  return extensions(all.filter((each) => !each.includes("*")));
}

function scriptAlias(name: string, help: string): Directive {
  const plain = alias(name, help);
  return {
    ...plain,
    apply(args, call) {
      plain.apply(args, call);
      warnOfCode(call, `Files under ${args[0]}`);
    },
  };
}

export const code: DirectiveGroup = {
  title: "Would run code: accepted with a warning, and the files get 403",
  directives: [
    scriptAlias("ScriptAlias", "Covers the prefix, and the folder however it is reached."),
    scriptAlias(
      "ScriptAliasMatch",
      "Covers the paths that match, and the folder before PATH's first `$` however it is reached.",
    ),
    {
      name: "AddHandler",
      syntax: "HANDLER EXTENSION ...",
      takes: TWO_OR_MORE,
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Covers files with any of these extensions, wherever it stands in the name.",
      apply([name, ...words], call) {
        const handler = readHandler(name, call);
        for (const extension of extensions(words))
          call.layer.handlers = withEntry(call.layer.handlers, extension, handler);
        if (handler) warnOfCode(call, `Files named ${words.join(" ")}`);
      },
    },
    {
      name: "SetHandler",
      syntax: "HANDLER|None",
      takes: ONE,
      contexts: ANYWHERE,
      override: "FileInfo",
      help: "Covers everything here. `None` and `default-handler` undo that.",
      apply([name], call) {
        call.layer.handler = readHandler(name, call);
        call.layer.handlerUndoneAt = call.layer.handler ? undefined : call.statement.at;
        if (call.layer.handler) warnOfCode(call, "Files here");
      },
    },
    {
      name: "Action",
      syntax: "TYPE|HANDLER /SCRIPT [virtual]",
      takes: [2, 3],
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
