import { decodeFile } from "../../base/decode.ts";
import type { Position } from "../../base/position.ts";
import type { Dialect } from "../model/dialect.ts";
import type { Statement, Token } from "../model/statement.ts";
import { type Problems, quote } from "../problem.ts";
import { Scanner } from "./scanner.ts";

export const MAX_DEPTH = 32;

/** These patterns recognise a file that holds no directives, and whose lines must not be quoted in errors. */
const NOT_DIRECTIVES: readonly (readonly [sign: RegExp, message: string, fix: string])[] = [
  [/\0/, "There is a NUL byte here, so this is not plain text", "Save the file as UTF-8"],
  [
    /^[ \t]{0,80}-----BEGIN [A-Z ]{0,40}PRIVATE KEY-----/m,
    "This file holds a private key, not directives",
    "Keep it out of what is included, and name it with SSLCertificateKeyFile",
  ],
];

export function parseFile(bytes: Buffer, file: string, dialect: Dialect, problems: Problems): Statement[] {
  const text = decodeFile(bytes);
  for (const [sign, message, fix] of NOT_DIRECTIVES) {
    const found = text.search(sign);
    if (found >= 0) problems.abandon({ file, line: lineAt(text, found) }, message, fix);
  }
  return parseText(text, { file, line: 1 }, dialect, problems);
}

export function parseText(text: string, start: Position, dialect: Dialect, problems: Problems): Statement[] {
  const { file, use } = start;
  const scanner = new Scanner(text, start, dialect.commentsContinue);
  const top: Statement[] = [];
  const open: Statement[] = [];
  for (let tokens = scanner.nextLine(); tokens; tokens = scanner.nextLine()) {
    const [first] = tokens;
    const at = use ? { file, line: first.line, use } : { file, line: first.line };
    const siblings = open.at(-1)?.children ?? top;
    if (!first.text.startsWith("<")) {
      siblings.push({ name: first.text, args: tokens.slice(1), rest: scanner.rest(), at, children: [] });
      continue;
    }
    const tag = readTag(tokens, scanner.rest(), at, problems);
    if (first.text.startsWith("</")) {
      close(open, tag, problems);
    } else if (tag.name.toLowerCase() === "<macro>") {
      tag.body = scanner.rawSection("macro");
      if (tag.body) siblings.push(tag);
      else reportUnclosed(tag, problems);
    } else {
      if (open.length === MAX_DEPTH) problems.abandon(at, `Sections are nested deeper than ${MAX_DEPTH}`);
      siblings.push(tag);
      open.push(tag);
    }
  }
  for (const section of open) {
    if (dialect.closesWhatIsOpen && !use && /^<If\w/i.test(section.name)) section.isUnclosed = true;
    else reportUnclosed(section, problems);
  }
  return top;
}

function lineAt(text: string, index: number): number {
  return text.slice(0, index).replace(/[^\n]+/g, "").length + 1;
}

function readTag(tokens: readonly Token[], rest: string, at: Position, problems: Problems): Statement {
  const words = [...tokens];
  const last = words.at(-1);
  if (last && !last.quote && last.text.endsWith(">")) {
    words.pop();
    if (last.text !== ">") words.push({ ...last, text: last.text.slice(0, -1) });
  } else if (!last?.isUnclosed) {
    problems.error(at, `${quote(tokens[0]?.text ?? "")} does not end with ">"`, 'End the line with ">"');
  }
  return { name: `<${words[0]?.text.replace(/^<\/?/, "")}>`, args: words.slice(1), rest, at, children: [] };
}

function close(open: Statement[], { name, args, at }: Statement, problems: Problems): void {
  const depth = open.findLastIndex((section) => section.name.toLowerCase() === name.toLowerCase());
  if (args.length > 0) problems.error(at, `${endTag(name)} takes no arguments`);
  if (depth < 0)
    problems.error(at, `${endTag(name)} has no ${name} to close`, "Remove it, or open the section");
  else for (const inner of open.splice(depth).slice(1)) reportUnclosed(inner, problems);
}

export function reportUnclosed({ name, at }: Statement, problems: Problems, isAllowed = false): void {
  const [message, fix] = [`${name} is never closed`, `Add ${endTag(name)} after its last directive`];
  if (isAllowed) problems.add({ code: "unclosed", severity: "warning", at, message, fix });
  else problems.error(at, message, fix);
}

function endTag(name: string): string {
  return `</${name.slice(1)}`;
}
