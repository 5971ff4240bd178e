// PHP-FPM refuses a script whose name ends in neither `.php` nor `.phar`, unless its pool lists the ending.
import { type Bytes, toText } from "../../../../base/bytes.ts";
import { testPattern } from "../../../../lang/pattern/pattern.ts";
import { regularExpression } from "../../arguments/regex.ts";
import type { Call } from "../../directive.ts";
import { oncePoolsAreKnown } from "./pools.ts";

/** The default `security.limit_extensions`. */
const ALLOWED_BY_DEFAULT = /\.ph(p|ar)$/;
/** What a pattern is tried on, since it cannot be asked what it matches. */
const USUAL_ENDINGS = [".phtml", ".pht", ".php3", ".php4", ".php5", ".php7", ".inc", ".html", ".htm"];

function noteEndings(endings: readonly string[], call: Call): void {
  const others = endings.filter((ending) => !ALLOWED_BY_DEFAULT.test(ending)).join(" ");
  if (others === "") return;
  const message = `PHP-FPM gives 403 for ${others}, unless the pool allows that`;
  const fix = `Check that the pool's file has: security.limit_extensions = .php ${others}`;
  const note = { code: "php-extension", severity: "note", at: call.statement.at, message, fix } as const;
  oncePoolsAreKnown(call, (hasPhpFpm) => hasPhpFpm && call.reader.problems.add(note));
}

/** For a line that gives these extensions to PHP. */
export function noteExtensions(extensions: readonly Bytes[], call: Call): void {
  noteEndings(
    extensions.map((extension) => `.${toText(extension)}`),
    call,
  );
}

/** For one that gives it all that the `<Files>` around it covers. The pool can list a whole name, after its slash. */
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
