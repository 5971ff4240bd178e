// This file reads `php_value`, `php_flag` and their `admin` forms.
import { withEntry } from "../../../../base/collections.ts";
import { Override } from "../../../model/rules/permissions.ts";
import { isConfinement, type PhpSetting } from "../../../model/rules/php.ts";
import { ANYWHERE, type Call, type Directive, noteNoEffect, warn } from "../../directive.ts";
import { oncePoolsAreKnown, phpOf } from "./pools.ts";

/** PHP takes these settings only from `php.ini` or an `admin` line. Its manual marks them `INI_SYSTEM`. */
const ADMIN_ONLY = new RegExp(
  `^(${`allow_url_(fopen|include) browscap curl.cainfo disable_(functions|classes) doc_root enable_dl expose_php
  extension_dir ffi\\..* file_uploads hard_timeout phar.cache_list realpath_cache_(size|ttl) sendmail_path sys_temp_dir
  syslog.(facility|ident) upload_tmp_dir user_dir user_ini\\..* xmlrpc_errors cgi.(discard_path|fix_pathinfo)
  opcache.(?!enable$|revalidate_|validate_timestamps|jit$|file_update_protection|dups_fix).*`.replace(
    /\s+/g,
    "|",
  )})$`,
);

/** PHP's reader of `.ini` files would take these names for keywords, or load an extension. No setting has one. */
const NOT_A_SETTING = /^(null|yes|no|true|false|on|off|none|(zend_)?extension)$|^$|[^\w.-]/i;

/** Splits a line into words. It accepts anything, even a quote that is left open. */
export function splitLoosely(line: string): string[] {
  return [...line.replace(/[\0-\x08\n-\x1f\x7f]/g, " ").matchAll(/"((?:\\.|[^"])*)"?|'([^']*)'?|\S+/g)].map(
    ([word, double, single]) => double?.replace(/\\(["\\])/g, "$1") ?? single ?? word,
  );
}

/** Returns whether `AllowOverride` grants a class of directives. Outside a `.htaccess`, every class is granted. */
export function isGranted({ overrides }: Call, name: keyof typeof Override): boolean {
  return overrides === undefined || (overrides & Override[name]) !== 0;
}

function readSetting(directive: string, word: string, { overrides, statement }: Call): PhpSetting {
  const flag = /^(on|1)$/i.test(word) ? "1" : "0";
  const value = directive.endsWith("flag") ? flag : word.replace(/^none$/i, "");
  const plainLevel = overrides === undefined ? "server" : "htaccess";
  return { value, level: directive.includes("admin") ? "admin" : plainLevel, at: statement.at };
}

function switchEngine({ value, level, at }: PhpSetting, call: Call): void {
  const isOn = /^(on|yes|true|[1-9]\d*)$/i.test(value);
  const isAdmin = level === "admin" && call.overrides === undefined;
  const php = phpOf(call.layer);
  if ((isOn && !isGranted(call, "Options")) || (php.engine?.isAdmin && !isAdmin)) return;
  php.engine = { isOn, isAdmin, at };
}

/** Returns why Apache would refuse the line, and the fix. */
function faultOf(
  directive: string,
  words: readonly string[],
  call: Call,
): [reason: string, fix: string] | undefined {
  if (words.length !== 2)
    return [`${directive} takes a name and a value`, "Put quotes around a value that has spaces"];
  if (call.overrides !== undefined && directive.includes("admin"))
    return [`${directive} is not allowed in a .htaccess`, "Move the line to the server's configuration"];
  return isGranted(call, "Options")
    ? undefined
    : [`${directive} is not allowed here`, "Add Options to AllowOverride"];
}

/** Warns of a setting for a pool that is not ours. Such a pool would keep it for other sites, so it is not sent. */
function warnOfForeignPool(
  directive: string,
  name: string,
  word: string,
  setting: PhpSetting,
  call: Call,
): void {
  const isPlain = /^[\w./:+-]+$/.test(word) || /^[E~][A-Z_&|^~() ]+$/.test(word);
  const written = word === "none" ? "" : ` ${isPlain ? word : `"${word}"`}`;
  const auto = 'Write "PhpFpm auto" in place of the address';
  if (isConfinement(name, setting)) {
    const message = `${directive} ${name} confines scripts, which a pool that is not vhostd's cannot do for them alone, so they get 403`;
    warn(call, "php-setting", message, auto);
    return;
  }
  const otherFix =
    setting.level === "admin" || ADMIN_ONLY.test(name)
      ? `in the file of a pool for this site alone: ${directive}[${name}] =${written}`
      : `in a .user.ini beside the scripts: ${name} =${written}`;
  const message = `${directive} ${name} is not sent to PHP-FPM, which would keep it for other sites`;
  warn(call, "php-setting", message, `${auto}. Or put this line ${otherFix}`);
}

function applySetting(directive: string, words: readonly string[], call: Call): void {
  const [name = "", word = ""] = words;
  const setting = readSetting(directive, word, call);
  const fault = faultOf(directive, words, call);
  const isIgnored = NOT_A_SETTING.test(name) || (setting.level !== "admin" && ADMIN_ONLY.test(name));
  const php = phpOf(call.layer);
  if (name === "engine") switchEngine(setting, call);
  else if (!isIgnored && (!fault || isConfinement(name, setting)))
    php.settings = withEntry(php.settings, name, setting);
  // In `mod_php`, even a line that PHP ignores replaces an `admin` line of its own section.
  else if (isIgnored && !name.startsWith("disable_")) php.settings?.delete(name);
  if (fault && call.overrides !== undefined) php.invalidSetting ??= { reason: fault[0], at: setting.at };

  noteNoEffect(call, directive);
  oncePoolsAreKnown(call, (kind) => {
    if (kind) call.reader.draft.withoutEffect.delete(directive);
    if (kind === "address" && name !== "engine") warnOfForeignPool(directive, name, word, setting, call);
    if (kind !== "auto") return;
    if (fault) warn(call, "php-setting", ...fault);
    else if (isIgnored && ADMIN_ONLY.test(name)) {
      const fix = `Write ${directive.replace("php", "php_admin")} in the server's configuration`;
      warn(call, "php-setting", `PHP ignores ${directive} for ${name}, as it does under mod_php`, fix);
    }
  });
}

function phpSetting(name: string, syntax: string, help: string): Directive {
  return {
    name,
    syntax,
    takes: [0, Number.POSITIVE_INFINITY],
    contexts: ANYWHERE,
    override: "any",
    inheritance: "merged",
    split: splitLoosely,
    help,
    apply: (words, call) => applySetting(name, words, call),
  };
}

export const PHP_SETTINGS: readonly Directive[] = [
  phpSetting(
    "php_value",
    "NAME VALUE",
    "Under `PhpFpm auto`, [sets one of PHP's settings](php.md#phps-settings) for the scripts here. `none` is the empty value. In a `.htaccess` it needs `Options`. With a pool's address it is a warning.",
  ),
  phpSetting(
    "php_flag",
    "NAME On|Off",
    "Like `php_value`, for a switch. `engine off` gives scripts 403, with any pool.",
  ),
  phpSetting(
    "php_admin_value",
    "NAME VALUE",
    "Like `php_value`, but neither a `.htaccess` nor a script can change it. With a pool's address, `open_basedir`, `disable_functions` and `disable_classes` give the scripts here 403.",
  ),
  phpSetting("php_admin_flag", "NAME On|Off", "Like `php_admin_value`, for a switch."),
];
