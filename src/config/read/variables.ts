import { join } from "node:path";
import { setFirst } from "../../base/collections.ts";
import type { Position } from "../../base/position.ts";
import type { Environment } from "../directives/directive.ts";
import { readSource } from "../files.ts";
import type { Globals } from "../model/config.ts";
import { dialectOf } from "../model/dialect.ts";
import { DirectiveError, type Problems, quote, Unsupported } from "../problem.ts";

const VARIABLE = /\$\{(?:([\w.-]+)(?::-([^}]*))?\})?/g;

/** Debian's stock `envvars` file sets these variables, which its `apache2.conf` needs. */
const DEBIAN_DEFAULTS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    APACHE_RUN_USER: "www-data",
    APACHE_RUN_GROUP: "www-data",
    APACHE_PID_FILE: "/var/run/apache2/apache2.pid",
    APACHE_RUN_DIR: "/var/run/apache2",
    APACHE_LOCK_DIR: "/var/lock/apache2",
    APACHE_LOG_DIR: "/var/log/apache2",
  }),
);

/** Returns what Debian's `envvars` script seems to set. It is a shell script, so this is only fit for a warning. */
function readEnvvars(serverRoot: string): Map<string, string> {
  try {
    const text = readSource(join(serverRoot, "envvars")).toString();
    const settings = [...text.matchAll(/^[ \t]*(?:export[ \t]+)?(\w+)=(\S*)/gm)];
    return new Map(
      settings.map(([, name = "", value = ""]) => [name, value.replace(/["']|\$\{?SUFFIX\}?/g, "")]),
    );
  } catch {
    return new Map();
  }
}

/** Fills in `${NAME}`: from `Define`, or else from the environment, which a `.htaccess` does not have. */
export class ConfigVariables {
  private readonly globals: Globals;
  private readonly env: Environment | undefined;
  private readonly defaultsUsed = new Map<string, Position>();

  constructor(globals: Globals, env: Environment | undefined) {
    this.globals = globals;
    this.env = env;
  }

  /** Fills in the variables that have values. Any other `${...}` stays, since a rewrite map is written that way. */
  fillKnown(text: string, at: Position): string {
    return text.replace(
      VARIABLE,
      (written, name?: string, fallback?: string) => (name && this.valueOf(name, fallback, at)) ?? written,
    );
  }

  fill(text: string, at: Position): string {
    if (!this.env) return this.fillKnown(text, at);
    return text.replace(
      VARIABLE,
      (written, name: string | undefined, fallback: string | undefined, index) => {
        if (name) return this.valueOf(name, fallback, at) ?? this.unset(name);
        if (dialectOf(this.globals).hasLooseVariables && text.includes("}", index)) return written;
        throw new DirectiveError(
          `${quote(text)} holds a malformed variable`,
          "Write ${NAME} or ${NAME:-default}",
        );
      },
    );
  }

  /**
   * Returns whether a value with spaces becomes several words, as in Apache. Under the 1.2 rule sets, one from the
   * environment does not.
   */
  maySplit(text: string): boolean {
    const { definitions } = this.globals;
    const isDefined = ([, name = ""]: RegExpMatchArray): boolean => definitions.names.get(name) !== undefined;
    return dialectOf(this.globals).hasLooseVariables || [...text.matchAll(VARIABLE)].some(isDefined);
  }

  /** Notes the variables that took Debian's stock values, and warns if the server's own `envvars` has others. */
  noteDefaults(problems: Problems): void {
    const [at] = this.defaultsUsed.values();
    if (!at) return;
    const names = [...this.defaultsUsed.keys()];
    const stock = names.map((name) => `${name}=${DEBIAN_DEFAULTS.get(name)}`).join(", ");
    const exported = readEnvvars(this.globals.serverRoot);
    const changed = names.filter(
      (name) => exported.has(name) && exported.get(name) !== DEBIAN_DEFAULTS.get(name),
    );
    const others = changed.map((name) => `${name}=${exported.get(name)}`).join(", ");
    problems.add({
      code: "debian-defaults",
      severity: others ? "warning" : "note",
      at,
      message: `These variables are not set, so they have Debian's stock values: ${stock}${others && `. Without --apache, vhostd does not use envvars, which sets ${others}`}`,
      fix: "For other values, add --apache, which reads envvars, or set them in the environment or with Define",
    });
  }

  private valueOf(name: string, fallback: string | undefined, at: Position): string | undefined {
    const { env, globals } = this;
    const defined = globals.definitions.names.get(name);
    if (!env) return defined;
    const value = defined ?? (Object.hasOwn(env, name) ? env[name] : undefined);
    const chosen = value || (fallback ?? value);
    if (chosen !== undefined || !dialectOf(globals).hasDebianVariables || !DEBIAN_DEFAULTS.has(name))
      return chosen;
    setFirst(this.defaultsUsed, name, at);
    return DEBIAN_DEFAULTS.get(name);
  }

  private unset(name: string): never {
    throw new Unsupported(
      `The environment variable ${name} is not set`,
      DEBIAN_DEFAULTS.has(name)
        ? "Set it, or run with --rules 2.4, which has Debian's value for it"
        : `Set it, Define it above, or write \${${name}:-default}`,
    );
  }
}
