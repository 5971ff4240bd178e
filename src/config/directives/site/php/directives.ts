import { toBytes } from "../../../../base/bytes.ts";
import { append } from "../../../model/draft.ts";
import { isPhpSettingsVariable } from "../../../model/rules/php.ts";
import { DirectiveError } from "../../../problem.ts";
import { expression, stringExpression } from "../../arguments/expressions.ts";
import { integer, keyword } from "../../arguments/values.ts";
import {
  ANYWHERE,
  type Directive,
  type DirectiveGroup,
  MAIN,
  noteNoEffect,
  ONE,
  rootedPath,
  SERVER,
  warnOfNicety,
} from "../../directive.ts";
import { choosePool, oncePoolsAreKnown, phpOf } from "./pools.ts";
import { PHP_SETTINGS, splitLoosely } from "./settings.ts";
import { mayOverwrite } from "./variables.ts";

function poolLimit(name: string, key: "maxPools" | "maxChildren", initial: string, help: string): Directive {
  return {
    name,
    syntax: "NUMBER",
    takes: ONE,
    contexts: MAIN,
    default: initial,
    help,
    apply([word], { reader }) {
      reader.draft.globals.phpFpm[key] = integer(word, 1, 10_000);
    },
  };
}

export const php: DirectiveGroup = {
  title: "PHP and FastCGI",
  directives: [
    {
      name: "PhpFpm",
      syntax: "auto|HOST:PORT|unix:PATH|Off",
      takes: ONE,
      contexts: [...SERVER, "directory"],
      default: "Off",
      help: "[Runs PHP](php.md) as `mod_php` did: `.php` files, and those with one of its handlers or types. `auto` starts the machine's `php-fpm`, and an address names a pool that is running. A `LoadModule` for PHP with no such line means `auto`, where `php-fpm` is installed. From this line on, `<IfModule mod_php.c>` is true. `--php VALUE` is this line at the top of the main file.",
      apply: ([word], call) => choosePool(word, call),
    },
    poolLimit(
      "PhpFpmMaxPools",
      "maxPools",
      "32",
      "How many pools `PhpFpm auto` runs at once. Each distinct set of PHP's settings needs one. To make room, the one that was used least recently ends.",
    ),
    poolLimit(
      "PhpFpmMaxChildren",
      "maxChildren",
      "16",
      "How many scripts each pool of `PhpFpm auto` runs at once. Further requests wait.",
    ),
    {
      name: "PHPIniDir",
      syntax: "FOLDER|FILE",
      takes: [0, Number.POSITIVE_INFINITY],
      contexts: ANYWHERE,
      override: "any",
      inheritance: "none",
      split: splitLoosely,
      help: "Where `PhpFpm auto` finds `php.ini`, for every site. As in Apache, only the first such line counts, and not one in a section or a `.htaccess`.",
      apply([path], call) {
        const { phpFpm } = call.reader.draft.globals;
        const counts = Boolean(path) && SERVER.includes(call.context) && phpFpm.iniPath === undefined;
        if (counts) phpFpm.iniPath = rootedPath(path, call);
        noteNoEffect(call);
        oncePoolsAreKnown(
          call,
          () => counts && phpFpm.file && call.reader.draft.withoutEffect.delete(call.statement.name),
        );
      },
    },
    ...PHP_SETTINGS,
    {
      name: "XSendFile",
      syntax: "On|Off",
      takes: [0, Number.POSITIVE_INFINITY],
      contexts: ANYWHERE,
      override: "any",
      inheritance: "none",
      split: splitLoosely,
      help: "`On` is a warning where there is a pool: a script's `X-Sendfile` header sends no file.",
      apply([word], call) {
        noteNoEffect(call);
        const lack = "does not send the file that a script names in X-Sendfile";
        if (/^on$/i.test(word))
          oncePoolsAreKnown(call, (kind) => {
            if (kind || call.server.layer.php?.namedPools)
              warnOfNicety(call, lack, "Have the application send the file itself");
          });
      },
    },
    {
      name: "ProxyFCGIBackendType",
      syntax: "FPM|GENERIC",
      takes: ONE,
      contexts: ANYWHERE,
      default: "FPM",
      help: "`GENERIC` is for a FastCGI server other than PHP-FPM, such as `fcgiwrap`.",
      apply([word], { layer }) {
        phpOf(layer).isGeneric = keyword(word, ["FPM", "GENERIC"]) === "GENERIC";
      },
    },
    {
      name: "ProxyFCGISetEnvIf",
      syntax: "EXPRESSION [!]NAME [VALUE]",
      takes: [2, 3],
      contexts: ANYWHERE,
      override: "FileInfo",
      inheritance: "merged",
      help: "Changes a script's variables last of all, if the expression is true. VALUE is a string expression. A `.htaccess` may not change [those that PHP-FPM obeys](php.md#variables-that-php-fpm-obeys).",
      apply([condition, written, value = ""], call) {
        const isUnset = written.startsWith("!");
        const name = toBytes(written.slice(Number(isUnset)));
        if (isUnset && value !== "")
          throw new DirectiveError(
            `${written} unsets the variable, so it takes no value`,
            "Remove the value",
          );
        if (call.overrides !== undefined && (isPhpSettingsVariable(name) || /^script_filename$/i.test(name)))
          throw new DirectiveError(
            `A .htaccess may not change ${name}`,
            "Move the line to the server's configuration",
          );
        if (!mayOverwrite(name, call)) return;
        append(phpOf(call.layer), "variableRules", [
          {
            condition: expression(condition, call, "user"),
            name,
            value: isUnset ? undefined : stringExpression(value, call),
          },
        ]);
      },
    },
  ],
};
