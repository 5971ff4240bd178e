import type { NamePart, VirtualRoot } from "../../model/site.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { type Call, type Directive, ONE, rootedBytes, SERVER } from "../directive.ts";
import { needModule } from "./programs.ts";

const PIECE = /[^%]+|%[%p]|%(-?\d\+?)(?:\.(-?\d\+?))?|%.?/gs;

function selection(written = "0"): NamePart {
  return {
    place: Number(written.replace(/\D/g, "")),
    isFromEnd: written.startsWith("-"),
    goesOn: written.endsWith("+"),
  };
}

function readVirtualRoot(word: string, of: VirtualRoot["of"], call: Call): VirtualRoot {
  const text = rootedBytes(word, call);
  const pieces = Array.from(text.matchAll(PIECE), ([piece, parts, letters]) => {
    if (parts) return { parts: selection(parts), letters: selection(letters) };
    if (piece === "%p") return { port: true as const };
    if (piece === "%%" || !piece.startsWith("%")) return piece.replace("%%", "%");
    throw new DirectiveError(
      `${quote(piece)} in ${quote(word)} stands for nothing`,
      "Write %0 for the whole name, %1 for its first part, %p for the port or %% for a percent sign",
    );
  });
  return { at: call.statement.at, text, of, pieces };
}

function virtualRoot(name: string, of: VirtualRoot["of"], help: string): Directive {
  return {
    name,
    syntax: "PATTERN|none",
    takes: ONE,
    contexts: SERVER,
    help,
    apply([word], call) {
      const pattern = /^none$/i.test(word) ? undefined : readVirtualRoot(word, of, call);
      const isScript = name.startsWith("VirtualScript");
      call.server.settings[isScript ? "virtualScriptRoot" : "virtualRoot"] = pattern;
      if (isScript && pattern) needModule(call, "Files under /cgi-bin/", "cgi");
    },
  };
}

export const virtualRoots: readonly Directive[] = [
  virtualRoot(
    "VirtualDocumentRoot",
    "name",
    "Makes the document root from the request's name, so that a new site is a new folder. `%0` is the whole name, `%2` its second part, `%-1` its last, `%2+` the second and all after it, and `%-2+` the last but one and all before it. `%2.1` picks letters of a part in the same way. `%p` is the port. Under the 1.2 rules it needs `UseCanonicalName Off`.",
  ),
  virtualRoot(
    "VirtualDocumentRootIP",
    "address",
    "`VirtualDocumentRoot`, from the address that the connection came to.",
  ),
];

export const virtualScriptAliases: readonly Directive[] = [
  virtualRoot(
    "VirtualScriptAlias",
    "name",
    "`ScriptAlias` for `/cgi-bin/`, with a folder that is made from the request's name as in `VirtualDocumentRoot`.",
  ),
  virtualRoot(
    "VirtualScriptAliasIP",
    "address",
    "`VirtualScriptAlias`, from the address that the connection came to.",
  ),
];
