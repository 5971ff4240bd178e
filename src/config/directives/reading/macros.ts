import { MIB } from "../../../base/files.ts";
import { plural } from "../../../base/plural.ts";
import type { Macro } from "../../model/definitions.ts";
import { DirectiveError, formatPosition, quote, Unsupported } from "../../problem.ts";
import { ANYWHERE, type Call, type Directive, ONE, ONE_OR_MORE, warn } from "../directive.ts";

/**
 * These limits stop macros that multiply without looping. A `.htaccess` gets less, since requests wait while it is
 * read.
 */
const MAX_MIB = { configuration: 64, htaccess: 1 };
const MIN_COST = 256;

const common = { contexts: ANYWHERE, override: "any", inheritance: "none" } as const;

/** Splits the arguments of `<Macro ...>` without filling in variables, because `${name}` is a parameter there. */
function splitTag(line: string): string[] {
  const words = line.replace(/>\s*(#.*)?$/s, "").matchAll(/"([^"]*)"|'([^']*)'|\S+/g);
  return [...words].map(([word, double, single]) => double ?? single ?? word);
}

function define([name = "", ...parameters]: readonly string[], call: Call): void {
  const { statement, reader } = call;
  if (name === "" || parameters.includes("")) throw new DirectiveError("<Macro> has an empty name");
  if (new Set(parameters).size < parameters.length)
    throw new DirectiveError(`The macro ${name} has two parameters of one name`, "Rename one");
  const earlier = reader.draft.macros.get(name.toLowerCase());
  if (earlier) {
    const message = `This replaces the macro ${name} of ${formatPosition(earlier.at)}`;
    warn(call, "macro-replaced", message, "Rename one, or put UndefMacro between them");
  }
  const body = statement.body ?? { text: "", line: 0 };
  reader.draft.macros.set(name.toLowerCase(), { name, parameters, body, at: statement.at, isInUse: false });
}

function find(name: string, { reader }: Call): Macro {
  const macro = reader.draft.macros.get(name.toLowerCase());
  if (macro) return macro;
  // The error is one that `--lenient` passes over, since the macro may be in a file that could not be included.
  throw new Unsupported(`There is no macro ${quote(name)}`, "Define it with <Macro> above this line");
}

function charge(size: number, { reader, statement }: Call): void {
  const most = reader.env ? MAX_MIB.configuration : MAX_MIB.htaccess;
  reader.draft.expandedSize += size;
  if (reader.draft.expandedSize > most * MIB)
    reader.problems.abandon(statement.at, `The macros come to more than ${most} MiB`);
}

/**
 * Returns a macro's text with its parameters replaced. The longest matching name wins, and values are not expanded
 * again.
 */
function expand({ parameters, body }: Macro, values: readonly string[], call: Call): string {
  charge(Math.max(MIN_COST, body.text.length), call);
  if (parameters.length === 0) return body.text;
  const byName = new Map(parameters.map((parameter, at) => [parameter, values[at] ?? ""]));
  const longestFirst = parameters.toSorted((one, other) => other.length - one.length);
  const any = new RegExp(longestFirst.map((name) => name.replace(/\W/g, "\\$&")).join("|"), "g");
  return body.text.replace(any, (parameter) => {
    const value = byName.get(parameter) ?? "";
    charge(value.length, call);
    return parameter.startsWith("@") ? `"${value.replaceAll('"', '\\"')}"` : value;
  });
}

function use([name = "", ...values]: readonly string[], call: Call): void {
  const macro = find(name, call);
  const { parameters, at, body } = macro;
  if (macro.isInUse)
    throw new DirectiveError(
      `The macro ${macro.name} uses itself, so it would never end`,
      "Remove this line",
    );
  if (values.length !== parameters.length) {
    throw new DirectiveError(
      `The macro ${macro.name} of ${formatPosition(at)} has ${plural(parameters.length, "parameter")}, not ${values.length}`,
      `Write ${["Use", macro.name, ...parameters].join(" ")}, with quotes around what holds spaces`,
    );
  }
  const text = expand(macro, values, call);
  macro.isInUse = true;
  try {
    call.reader.runText(text, { file: at.file, line: body.line, use: call.statement.at }, call);
  } finally {
    macro.isInUse = false;
  }
}

export const MACRO_DIRECTIVES: readonly Directive[] = [
  {
    ...common,
    name: "<Macro>",
    syntax: "NAME [$PARAMETER ...]",
    takes: ONE_OR_MORE,
    split: splitTag,
    help: "Defines lines that `Use` reads later. A parameter is replaced wherever it stands, even inside a word. The value of one that begins with `@` is put in quotes. A section that opens in a macro must close in it.",
    apply: define,
  },
  {
    ...common,
    name: "Use",
    syntax: "NAME [VALUE ...]",
    takes: ONE_OR_MORE,
    help: `Reads a macro's lines here, with a value for each parameter. A macro may use others, but not itself. All uses may come to ${MAX_MIB.configuration} MiB, or ${MAX_MIB.htaccess} MiB in a \`.htaccess\`, which sees only its own macros.`,
    apply: use,
  },
  {
    ...common,
    name: "UndefMacro",
    syntax: "NAME",
    takes: ONE,
    help: "Removes a macro.",
    apply([name], call) {
      call.reader.draft.macros.delete(find(name, call).name.toLowerCase());
    },
  },
];
