// Writes the lines that the generated configurations of `serve` and `init --production` share.

const COMPRESSED_TYPES = [
  "text/html text/plain text/css text/javascript text/markdown text/csv text/xml image/svg+xml",
  "application/javascript application/json application/manifest+json application/xml application/wasm",
];

export const COMPRESSION = COMPRESSED_TYPES.map(
  (types) => `AddOutputFilterByType BROTLI_COMPRESS;DEFLATE ${types}`,
);

/** This line labels every text type as UTF-8. `AddDefaultCharset` covers only HTML and plain text. */
export const TEXT_CHARSET = 'Header edit Content-Type "^(text/[^;]+)$" "$1; charset=utf-8"';
export const UTF_8 = ["AddDefaultCharset utf-8", TEXT_CHARSET];

export const NO_DOTFILES = [
  "# Refuse .git, .env and every other dotfile, apart from .well-known.",
  ...section("LocationMatch", String.raw`"/\.(?!well-known(/|$))"`, ["Require all denied"]),
];

export function section(name: string, argument: string, lines: readonly string[]): string[] {
  return [`<${name} ${argument}>`, ...lines.map((line) => `    ${line}`), `</${name}>`];
}

/** This variable stands for the `$` of a literal `${`, which has no escape. A variable's value is not expanded again. */
const DOLLAR = "${dollar}";

export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&").replace(/\$(?=\{)/g, () => DOLLAR)}"`;
}

/** Joins paragraphs of lines into a configuration for the 2.4 rules. */
export function configText(paragraphs: readonly (readonly string[] | false | undefined)[]): string {
  const body = paragraphs.flatMap((lines) => (lines ? lines.join("\n") : [])).join("\n\n");
  return `VhostRules 2.4\n${body.includes(DOLLAR) ? "Define dollar $\n" : ""}${body}\n`;
}
