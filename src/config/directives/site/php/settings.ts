// `php_value` and its kin. PHP-FPM would keep such a value for other sites' requests, so none is sent.
import { Override } from "../../../model/rules/permissions.ts";
import { ANYWHERE, type Call, type Directive, noteNoEffect, warn } from "../../directive.ts";
import { oncePoolsAreKnown, phpOf } from "./pools.ts";

const CONFINES = /^(open_basedir|disable_functions|disable_classes)$/;

/** PHP reads these before it looks for a `.user.ini`, or takes them from no such file. */
const ONLY_IN_POOL =
  /^(upload_tmp_dir|sys_temp_dir|sendmail_path|expose_php|file_uploads|max_file_uploads|allow_url_(fopen|include)|disable_(functions|classes)|opcache\.(memory_consumption|max_accelerated_files))$/;

/** Any arguments are accepted, even with a quote left open. */
export function splitLoosely(line: string): string[] {
  return [...line.replace(/[\0-\x08\n-\x1f\x7f]/g, " ").matchAll(/"((?:\\.|[^"])*)"?|'([^']*)'?|\S+/g)].map(
    ([word, double, single]) => double ?? single ?? word,
  );
}

/** Whether a `.htaccess` has the class that Apache asks for the line. */
export function isGranted({ overrides }: Call, name: keyof typeof Override): boolean {
  return overrides === undefined || (overrides & Override[name]) !== 0;
}

function switchEngine(directive: string, value: string, call: Call): void {
  const isOn = (directive.endsWith("flag") ? /^(on|1)$/i : /^(on|yes|true|[1-9]\d*)$/i).test(value);
  const isAdmin = directive.includes("admin") && call.overrides === undefined;
  const php = phpOf(call.layer);
  if ((isOn && !isGranted(call, "Options")) || (php.engine?.isAdmin && !isAdmin)) return;
  php.engine = { isOn, isAdmin, at: call.statement.at };
}

function advise(directive: string, name: string, value: string, call: Call): void {
  const isAdmin = directive.includes("admin");
  const isPlain = /^[\w./:+-]+$/.test(value) || /^[E~][A-Z_&|^~() ]+$/.test(value);
  const written = value === "none" ? "" : ` ${isPlain ? value : `"${value}"`}`;
  const poolLine = `Put this line in the pool's file, and remove this one: ${directive}[${name}] =${written}`;
  if (isAdmin && CONFINES.test(name) && !/^(none)?$/.test(value)) {
    const message = `${directive} ${name} confines scripts, and PHP-FPM cannot promise that for one request`;
    call.reader.problems.cannotServe(call.statement.at, message, poolLine, "response");
    return;
  }
  const fix =
    isAdmin || ONLY_IN_POOL.test(name)
      ? poolLine
      : `Put this line in a .user.ini beside the scripts: ${name} =${written}`;
  warn(
    call,
    "php-setting",
    `${directive} ${name} is not sent to PHP-FPM, which would keep it for other sites`,
    fix,
  );
}

function phpSetting(directive: string, syntax: string, help: string): Directive {
  return {
    name: directive,
    syntax,
    takes: [0, Number.POSITIVE_INFINITY],
    contexts: ANYWHERE,
    override: "any",
    inheritance: "none",
    split: splitLoosely,
    help,
    apply([name = "", value = ""], call) {
      if (name === "engine") switchEngine(directive, value, call);
      noteNoEffect(call, directive);
      oncePoolsAreKnown(call, (hasPhpFpm) => {
        if (!hasPhpFpm) return;
        call.reader.draft.withoutEffect.delete(directive);
        if (name !== "engine") advise(directive, name, value, call);
      });
    },
  };
}

export const PHP_SETTINGS: readonly Directive[] = [
  phpSetting(
    "php_flag",
    "NAME On|Off",
    "Under `PhpFpm`, `engine off` gives scripts 403. Any other setting is a warning that prints the line for `.user.ini`.",
  ),
  phpSetting("php_value", "NAME VALUE", "Like `php_flag`."),
  phpSetting(
    "php_admin_flag",
    "NAME On|Off",
    "Like `php_flag`, which cannot undo it. The warning prints the line for the pool.",
  ),
  phpSetting(
    "php_admin_value",
    "NAME VALUE",
    "Like `php_admin_flag`. Under `PhpFpm`, `open_basedir`, `disable_functions` and `disable_classes` are errors: only the pool can confine scripts.",
  ),
];
