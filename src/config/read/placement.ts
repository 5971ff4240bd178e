import { orList } from "../directives/arguments/values.ts";
import type { Context, Directive, Scope } from "../directives/directive.ts";
import { EVERY_OVERRIDE, Override } from "../model/rules/permissions.ts";
import type { Statement } from "../model/statement.ts";
import { DirectiveError } from "../problem.ts";

export const CONTEXT_NAMES: Readonly<Record<Context, string>> = {
  main: "the main server",
  vhost: "<VirtualHost>",
  directory: "<Directory>",
  files: "<Files>",
  location: "<Location>",
  proxy: "<Proxy>",
  if: "<If>",
  htaccess: ".htaccess",
};

/** Returns the context that a section's lines were meant for, if its name tells. */
export function contextInside({ name }: Statement, { context }: Scope): Context | undefined {
  if (/^<(if|elseif|else)>$/i.test(name)) return "if";
  const kind = /^<(virtualhost|directory|files|location|proxy|limit)/i.exec(name)?.[1]?.toLowerCase();
  return kind === "virtualhost" ? "vhost" : kind === "limit" ? context : (kind as Context | undefined);
}

/** Throws unless the directive may stand in this scope. */
export function checkPlacement(
  { name, contexts, override }: Directive,
  { context, overrides }: Scope,
  listed: readonly string[],
): void {
  if (overrides !== undefined) {
    if (!override)
      throw new DirectiveError(
        `${name} cannot stand in a .htaccess`,
        "Move it to the server's configuration",
      );
    const classes = override === "any" ? EVERY_OVERRIDE : Override[override];
    if ((overrides & classes) === 0 && !listed.includes(name.toLowerCase())) {
      const grant =
        override === "any"
          ? `${name.replace(/>$/, "")} to AllowOverrideList`
          : `${override} to AllowOverride`;
      throw new DirectiveError(`${name} is not allowed here`, `Add ${grant}, or remove the line`);
    }
  }
  // As in Apache, an `<If>` can hold what `<Files>` can.
  if (context === "htaccess" || contexts.includes(context === "if" ? "files" : context)) return;
  const places = orList(contexts.map((allowed) => CONTEXT_NAMES[allowed]));
  throw new DirectiveError(
    `${name} cannot stand inside ${CONTEXT_NAMES[context]}`,
    `Close that section first, or move the line to ${places}`,
  );
}
