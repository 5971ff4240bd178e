// The writing of a configuration's lines, for the commands that generate one.

const COMPRESSED_TYPES = [
  "text/html text/plain text/css text/javascript text/markdown text/csv text/xml image/svg+xml",
  "application/javascript application/json application/manifest+json application/xml application/wasm",
];

export const COMPRESSION = COMPRESSED_TYPES.map(
  (types) => `AddOutputFilterByType BROTLI_COMPRESS;DEFLATE ${types}`,
);

/** `AddDefaultCharset` reaches only HTML and plain text. */
export const TEXT_CHARSET = 'Header edit Content-Type "^(text/[^;]+)$" "$1; charset=utf-8"';
export const UTF_8 = ["AddDefaultCharset utf-8", TEXT_CHARSET];

export const NO_DOTFILES = [
  "# Refuse .git, .env and every other dotfile, apart from .well-known.",
  ...section("LocationMatch", String.raw`"/\.(?!well-known(/|$))"`, ["Require all denied"]),
];

export function section(name: string, argument: string, lines: readonly string[]): string[] {
  return [`<${name} ${argument}>`, ...lines.map((line) => `    ${line}`), `</${name}>`];
}

/** The language has no escape for `${`, but a variable's value is not read again. */
const DOLLAR = "${dollar}";

export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&").replace(/\$(?=\{)/g, () => DOLLAR)}"`;
}

/** A whole file, under 2.4's rules. */
export function configText(paragraphs: readonly (readonly string[] | false | undefined)[]): string {
  const body = paragraphs.flatMap((lines) => (lines ? lines.join("\n") : [])).join("\n\n");
  return `VhostRules 2.4\n${body.includes(DOLLAR) ? "Define dollar $\n" : ""}${body}\n`;
}
