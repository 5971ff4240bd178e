// What is lost when a block is skipped, judged from its lines as they are written.
import type { Statement } from "../../read/syntax.ts";
import { isScriptType } from "../site/code.ts";

/** For each directive that can keep a file from a client, the arguments with which it does. */
const GUARDS: readonly (readonly [name: RegExp, args: RegExp])[] = [
  [
    /^(deny|sslrequire|sslrequiressl|allowmethods|scriptalias|scriptaliasmatch|addhandler|sethandler|action)$/,
    /^/,
  ],
  [/^require$/, /^(?!all granted$)/],
  [/^sslverifyclient$/, /^require/],
  [/^rewriterule$/, /[[,] ?(f|forbidden|g|gone|(r|redirect)=[45]\d\d) ?(,[^[]*)?\]$/],
  [/^redirect(match)?$/, /^(gone|[45]\d\d) /],
  [/^options$/, /(^| )(-indexes|none)( |$)/],
];

export function isGuard({ name, args }: Statement): boolean {
  const words = args.map(({ text }) => text.toLowerCase());
  const fits = GUARDS.some(([names, forms]) => names.test(name.toLowerCase()) && forms.test(words.join(" ")));
  return fits || isScriptType(words[0] ?? "");
}

export function isVhost({ name }: Statement): boolean {
  return name.toLowerCase() === "<virtualhost>";
}

/** The first statement that passes a test, at any depth. */
export function findStatement(
  statements: readonly Statement[],
  test: (statement: Statement) => boolean,
): Statement | undefined {
  for (const statement of statements) {
    const found = test(statement) ? statement : findStatement(statement.children, test);
    if (found) return found;
  }
  return undefined;
}
