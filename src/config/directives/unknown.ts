import { DirectiveError, quote } from "../problem.ts";
import { DIRECTIVES } from "./table.ts";

/** Directives of other Apaches and modules, with what to do about each. */
const UNSUPPORTED: readonly (readonly [RegExp, string])[] = [
  [/^rewrite/, "It does not rewrite URLs: use Redirect or Alias"],
  [
    /^<?proxy|^nocache$|^cache(root|size|gc|max|last|default|dir)/,
    "It never forwards a request: put a proxy in front",
  ],
  [/^ssl/, "It speaks plain HTTP: put a TLS proxy in front, and write UrlScheme https"],
  [/^auth(digest|db)|^anonymous/, "Use AuthType Basic with an AuthUserFile"],
  [/^<require/, "Use order, allow, deny and Satisfy"],
  [/^<(directory|files|location)match>$/, 'Write the plain section with ~, as in <Files ~ "REGEX">'],
  [/^<limitexcept>$/, "List the methods in a <Limit>"],
  [/^(alias|redirect|scriptalias)match$/, "Use Alias or Redirect with a prefix"],
  [/^(load|add)module$|^clearmodulelist$|^loadfile$/, "It has no modules to load: remove the line"],
  [/^includeoptional$/, "Write Include with a wildcard, which may match nothing"],
  [/^setenvif/, "Use BrowserMatch to test User-Agent"],
  [/^agentlog$/, 'Write CustomLog FILE "%{User-Agent}i"'],
  [/^refererlog$/, 'Write CustomLog FILE "%{Referer}i -> %U"'],
  [
    /^(script$|imap|meta(dir|suffix)|cookie|refererignore|php_)/,
    "Remove the line, if the site can do without it",
  ],
];

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const [index, letter] of [...from].entries()) {
    const above = row;
    row = [index + 1];
    for (let at = 0; at < to.length; at++) {
      const [left = 0, up = 0, diagonal = 0] = [row[at], above[at + 1], above[at]];
      row.push(Math.min(left + 1, up + 1, diagonal + Number(letter !== to[at])));
    }
  }
  return row[to.length] ?? 0;
}

function nearest(name: string): string | undefined {
  let best: string | undefined;
  let least = name.length < 6 ? 3 : 4;
  for (const [known, directive] of DIRECTIVES) {
    const distance = Math.abs(known.length - name.length) < least ? editDistance(name, known) : least;
    if (distance < least && distance < name.length) [best, least] = [directive.name, distance];
  }
  return best;
}

/** Says what a name that is not in the table was probably meant to be. */
export function unknownDirective(name: string): DirectiveError {
  const lower = name.toLowerCase();
  const advice = UNSUPPORTED.find(([pattern]) => pattern.test(lower))?.[1];
  if (advice) return new DirectiveError(`vhostd does not support ${quote(name)}`, advice);
  const guess = nearest(lower);
  return new DirectiveError(
    `${quote(name)} is not a directive that vhostd knows`,
    guess ? `Write ${guess}, if that is what you meant` : "vhostd -L lists those that it does",
  );
}
