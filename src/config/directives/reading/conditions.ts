import { existsSync } from "node:fs";
import { toBytes } from "../../../base/bytes.ts";
import { testPattern } from "../../../lang/pattern/pattern.ts";
import { dialectOf } from "../../model/dialect.ts";
import { READING_1_2, READING_2_4 } from "../../model/dialects/reading.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { regularExpression } from "../arguments/regex.ts";
import { lookUp } from "../arguments/values.ts";
import { ANYWHERE, type Call, type Directive, ONE, rootedPath } from "../directive.ts";

const COMPARISONS: Readonly<Record<string, (difference: number) => boolean>> = {
  "=": (difference) => difference === 0,
  "==": (difference) => difference === 0,
  ">": (difference) => difference > 0,
  ">=": (difference) => difference >= 0,
  "<": (difference) => difference < 0,
  "<=": (difference) => difference <= 0,
};

function hasVersion(test: string, { reader }: Call): boolean {
  const { version } = dialectOf(reader.draft.globals);
  const [, operator = "", operand = ""] = /^([=<>~]*)\s*(.*)$/s.exec(test) ?? [];
  const source = operator === "~" ? operand : /^={0,2}$/.test(operator) && /^\/(.*)\/$/s.exec(operand)?.[1];
  if (source) return testPattern(regularExpression(source), toBytes(version));
  if (!/^\d+(\.\d+){0,2}$/.test(operand))
    throw new DirectiveError(`${quote(operand)} is not a version`, "Write one such as <IfVersion >= 2.4>");
  const wanted = operand.split(".").map(Number);
  const differences = version.split(".").map((part, at) => Number(part) - (wanted[at] ?? 0));
  return lookUp(operator || "=", COMPARISONS)(differences.find((difference) => difference !== 0) ?? 0);
}

/** Declares a section whose lines are read if a test is true, or with `!` if it is false. */
function condition(
  name: string,
  syntax: string,
  help: string,
  holds: (test: string, call: Call) => boolean,
  takes: Directive["takes"] = ONE,
): Directive {
  return {
    name,
    syntax: `[!]${syntax}`,
    takes,
    contexts: ANYWHERE,
    override: "any",
    inheritance: "none",
    help,
    apply(words, call) {
      const written = words.join(" ");
      const test = written.replace(/^!/, "").replace(/^"(.*)"$/s, "$1");
      if (test === "") throw new DirectiveError(`${name} has nothing after its !`, `Write !${syntax}`);
      const isNegated = written.startsWith("!");
      if (call.reader.compat.takeCondition(test, isNegated, call)) return;
      if (holds(test, call) !== isNegated) call.reader.run(call.statement.children, call);
    },
  };
}

export const CONDITION_DIRECTIVES: readonly Directive[] = [
  {
    name: "Define",
    syntax: "NAME [VALUE]",
    takes: [1, 2],
    contexts: ANYWHERE,
    inheritance: "none",
    help: "Makes `<IfDefine NAME>` true from here on, as `-D NAME` does from the start. With a value it also sets `${NAME}`, in place of the environment's.",
    apply([name, value], { reader }) {
      if (!/^[\w.-]+$/.test(name))
        throw new DirectiveError(`${quote(name)} is not a name`, 'Use letters, digits, "_", "." and "-"');
      const { names } = reader.draft.globals.definitions;
      names.set(name, value ?? names.get(name));
    },
  },
  {
    name: "UnDefine",
    syntax: "NAME",
    takes: ONE,
    contexts: ANYWHERE,
    inheritance: "none",
    help: "Undoes `Define` or `-D`.",
    apply([name], { reader }) {
      reader.draft.globals.definitions.names.delete(name);
    },
  },
  condition(
    "<IfDefine>",
    "NAME",
    "Reads its lines if `Define` or `-D` has given the name.",
    (name, { reader }) => reader.draft.globals.definitions.names.has(name),
  ),
  condition(
    "<IfVersion>",
    "[OPERATOR] VERSION",
    `Reads its lines if Apache's version fits: ${READING_2_4.version} under \`VhostRules 2.4\`, and otherwise ${READING_1_2.version}. The operators are \`=\`, \`<\`, \`<=\`, \`>\`, \`>=\`, and \`~\` for a regular expression.`,
    hasVersion,
    [1, 2],
  ),
  condition("<IfFile>", "PATH", "Reads its lines if the file or folder exists.", (path, call) =>
    existsSync(rootedPath(path, call)),
  ),
  condition("<IfDirective>", "NAME", "Reads its lines if vhostd knows the directive.", (name, { reader }) =>
    reader.knows(name),
  ),
  condition("<IfSection>", "NAME", "Reads its lines if vhostd knows the section.", (name, { reader }) =>
    reader.knows(`<${name}>`),
  ),
  {
    name: "Error",
    syntax: "TEXT",
    takes: ONE,
    contexts: ANYWHERE,
    override: "any",
    inheritance: "none",
    help: "Stops the configuration from loading, with this text as the error. Use it inside a conditional section such as `<IfDefine>`.",
    apply([text]) {
      throw new DirectiveError(text.replace(/\.$/, ""));
    },
  },
];
