import { toBytes } from "../../../../base/bytes.ts";
import { append } from "../../../model/draft.ts";
import type { CgiRules } from "../../../model/rules/cgi.ts";
import { isPhpSettingsVariable } from "../../../model/rules/php.ts";
import { DirectiveError } from "../../../problem.ts";
import { expression, stringExpression } from "../../arguments/expressions.ts";
import { keyword } from "../../arguments/values.ts";
import {
  ANYWHERE,
  type Directive,
  type DirectiveGroup,
  noteNoEffect,
  ONE,
  SERVER,
  warn,
  warnOfNicety,
} from "../../directive.ts";
import { namePool, oncePoolsAreKnown, phpOf, poolAddress } from "./pools.ts";
import { isGranted, PHP_SETTINGS, splitLoosely } from "./settings.ts";
import { mayOverwrite } from "./variables.ts";

/** These lines once had no effect whatever they said, so one that cannot be used is only a warning. */
function cgiSwitch(
  key: keyof CgiRules,
  [on, off]: readonly [string, string],
  needs: "AuthConfig" | "FileInfo",
  described: Pick<Directive, "name" | "syntax" | "help">,
): Directive {
  const { name, syntax } = described;
  return {
    ...described,
    takes: [0, Number.POSITIVE_INFINITY],
    contexts: ANYWHERE,
    override: "any",
    default: off,
    split: splitLoosely,
    apply(words, call) {
      const choice = [off, on].findIndex((each) => each.toLowerCase() === words.join(" ").toLowerCase());
      if (choice < 0) warn(call, "skipped-line", `This ${name} is skipped`, `Write ${name} ${syntax}`);
      else if (isGranted(call, needs)) call.layer[key] = choice === 1;
      else warn(call, "skipped-line", `${name} is not allowed here`, `Add ${needs} to AllowOverride`);
    },
  };
}

export const php: DirectiveGroup = {
  title: "PHP and FastCGI",
  directives: [
    {
      name: "PhpFpm",
      syntax: "HOST:PORT|unix:PATH|Off",
      takes: ONE,
      contexts: [...SERVER, "directory"],
      default: "Off",
      help: "The PHP-FPM pool that stands in for `mod_php`: it gets `.php` files, and those with one of `mod_php`'s handlers or types. From this line on, `<IfModule mod_php.c>` is true. `--php ADDRESS` is this line at the top of the main file.",
      apply([word], call) {
        const address = word.toLowerCase() === "off" ? undefined : poolAddress(word, call);
        phpOf(call.layer).pool = address ? { address, at: call.statement.at } : false;
        if (!address) return;
        namePool(address, call);
        call.server.hasPhpFpm = call.reader.draft.globals.definitions.hasPhpFpm = true;
      },
    },
    ...PHP_SETTINGS,
    cgiSwitch("passesAuthorization", ["On", "Off"], "AuthConfig", {
      name: "CGIPassAuth",
      syntax: "On|Off",
      help: "Whether a script behind `fcgi://` sees the `Authorization` header. Under `PhpFpm` it always does. In a `.htaccess` it needs `AuthConfig`.",
    }),
    cgiSwitch("hasCurrentUri", ["REQUEST_URI current-uri", "REQUEST_URI original-uri"], "FileInfo", {
      name: "CGIVar",
      syntax: "REQUEST_URI original-uri|current-uri",
      help: "Whether a script's `REQUEST_URI` is what the client asked for, or the path after rewriting.",
    }),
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
          oncePoolsAreKnown(call, (hasPhpFpm) => {
            if (hasPhpFpm || call.server.layer.php?.namedPools)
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
