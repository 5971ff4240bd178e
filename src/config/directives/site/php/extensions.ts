// This file adds the note `php-extension`.
// PHP-FPM refuses a script whose name ends in neither `.php` nor `.phar`, unless its pool lists the ending.
import { type Bytes, toText } from "../../../../base/bytes.ts";
import { testPattern } from "../../../../lang/pattern/pattern.ts";
import { regularExpression } from "../../arguments/regex.ts";
import type { Call } from "../../directive.ts";
import { oncePoolsAreKnown } from "./pools.ts";

/** This is the default of `security.limit_extensions`. */
const ALLOWED_BY_DEFAULT = /\.ph(p|ar)$/;
/** A `<FilesMatch>` pattern is tried on these endings, to find out which it covers. */
const USUAL_ENDINGS = [".phtml", ".pht", ".php3", ".php4", ".php5", ".php7", ".inc", ".html", ".htm"];

function noteEndings(endings: readonly string[], call: Call): void {
  const others = endings.filter((ending) => !ALLOWED_BY_DEFAULT.test(ending)).join(" ");
  if (others === "") return;
  const message = `PHP-FPM gives 403 for ${others}, unless the pool allows that`;
  const fix = `Check that the pool's file has: security.limit_extensions = .php ${others}`;
  const note = { code: "php-extension", severity: "note", at: call.statement.at, message, fix } as const;
  oncePoolsAreKnown(call, (kind) => kind === "address" && call.reader.problems.add(note));
}

/** Adds the note for a line that gives these extensions to PHP. */
export function noteExtensions(extensions: readonly Bytes[], call: Call): void {
  noteEndings(
    extensions.map((extension) => `.${toText(extension)}`),
    call,
  );
}

/** Adds the note for a line that gives PHP the files of its `<Files>` section. A pool can list `/NAME` as an ending. */
export function noteSectionExtensions(call: Call): void {
  const { section } = call;
  if (section?.kind !== "files" || call.overrides !== undefined) return;
  if (section.isRegex) {
    const pattern = regularExpression(section.pattern);
    noteEndings(
      USUAL_ENDINGS.filter((ending) => testPattern(pattern, `index${ending}`)),
      call,
    );
  } else {
    noteEndings(/\.[\w-]+$|^\/[\w-]+$/.exec(`/${section.pattern}`) ?? [], call);
  }
}
