// Reads Debian's `envvars`, the shell script that `apache2ctl` runs before Apache, without running it.
import type { Environment } from "../../config/directives/directive.ts";
import type { Problem } from "../../config/problem.ts";

export interface Envvars {
  /** The environment, with the variables that the script exports. */
  readonly env: Environment;
  /** There is a warning for each line that only a shell could work out. */
  readonly warnings: readonly Problem[];
}

const ASSIGNMENT = /^(export\s+)?([a-z_]\w*)=(.*)$/is;
const VARIABLE = /\$(?:([a-z_]\w*)|\{([a-z_]\w*)\})/gi;
/** Matches one part of a shell word: text in single quotes, in double quotes, or bare. */
const WORD_PART = /'[^']*'|"[^"\\`]*"|[^\s'"\\`;&|<>()]+/g;
const PLAIN_WORD = /^((?:'[^']*'|"[^"\\`]*"|[^\s'"\\`;&|<>()~])*)\s*;?(?:\s+#.*)?$/s;
const BLOCK_START = /(?:^|[;&|]\s*)(?:if|case|for|while|until)\s|\{$/g;
const BLOCK_END = /(?:^|;\s*)(?:fi|esac|done|\})(?=$|[\s;])/g;
/** Matches a line that may change what Apache is given: it exports something, or runs another file. */
const MAY_EXPORT = /\bexport\s|(?:^|[;&|]\s*|\b(?:then|else|do)\s+)(?:\.|source)\s/;

/** Returns the value of a word made of text, quotes, `$NAME` and `${NAME}`, or undefined for any other. */
function expand(text: string, lookUp: (name: string) => string | undefined): string | undefined {
  const word = PLAIN_WORD.exec(text)?.[1];
  let isKnown = word !== undefined;
  const value = word?.replace(WORD_PART, (part) => {
    if (part.startsWith("'")) return part.slice(1, -1);
    if (part.replace(VARIABLE, "").includes("$")) isKnown = false;
    return part.replaceAll('"', "").replace(VARIABLE, (_, bare, braced) => {
      const found = lookUp(bare ?? braced);
      if (found === undefined) isKnown = false;
      return found ?? "";
    });
  });
  return isKnown ? value : undefined;
}

export function readEnvvars(text: string, file: string, inherited: Environment): Envvars {
  const env = { ...inherited };
  const warnings: Problem[] = [];
  // The stock script works out SUFFIX in an `if`. It is "-NAME" for a second instance, in /etc/apache2-NAME.
  const suffix = /^\/etc\/apache2(-[^/]+)\//.exec(file)?.[1] ?? "";
  /** The variables that the script has assigned. Undefined stands for a value that only a shell could know. */
  const assigned = new Map<string, string | undefined>([["SUFFIX", suffix]]);
  const lookUp = (name: string): string | undefined =>
    assigned.has(name) ? assigned.get(name) : (env[name] ?? "");

  /** Carries out one line, and returns false if Apache would get something from it that vhostd does not. */
  function readLine(line: string, isConditional: boolean): boolean {
    const [, exports, name, word = ""] = ASSIGNMENT.exec(line) ?? [];
    if (name === "SUFFIX" && isConditional) return true;
    if (name) assigned.set(name, isConditional ? undefined : expand(word, lookUp));
    const names = name ? [name] : /^export\s+([\w\s]+?)(?:\s+#.*)?$/.exec(line)?.[1]?.split(/\s+/);
    if (!names) return !MAY_EXPORT.test(line);
    if (name && !exports && !Object.hasOwn(env, name)) return !MAY_EXPORT.test(line);
    if (isConditional || names.some((each) => lookUp(each) === undefined)) return false;
    for (const each of names) if (assigned.has(each)) env[each] = assigned.get(each);
    return true;
  }

  let depth = 0;
  for (const [index, line] of text
    .split("\n")
    .map((each) => each.trim())
    .entries()) {
    if (line.startsWith("#")) continue;
    if (!readLine(line, depth > 0)) {
      const message = "vhostd does not run envvars, and this line needs a shell, so it has no effect";
      const fix = "Write export NAME=value with a plain value, outside any if";
      warnings.push({
        code: "envvars-not-read",
        severity: "warning",
        at: { file, line: index + 1 },
        message,
        fix,
      });
    }
    depth += (line.match(BLOCK_START)?.length ?? 0) - (line.match(BLOCK_END)?.length ?? 0);
  }
  return { env, warnings };
}
