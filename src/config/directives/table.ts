import { code } from "./code.ts";
import { connections } from "./connections.ts";
import type { Directive, DirectiveGroup } from "./directive.ts";
import { files } from "./files.ts";
import { logs } from "./logs.ts";
import { noEffect } from "./no-effect.ts";
import { processes } from "./processes.ts";
import { remoteIp } from "./remote-ip.ts";
import { SITE_GROUPS } from "./site.ts";
import { tls } from "./tls.ts";
import { vhosts } from "./vhosts.ts";

/** The whole language. The reader, `vhostd -L` and the reference page all come from here. */
export const GROUPS: readonly DirectiveGroup[] = [
  vhosts,
  files,
  ...SITE_GROUPS,
  tls,
  connections,
  remoteIp,
  logs,
  processes,
  code,
  noEffect,
];

/** By name in lower case. */
export const DIRECTIVES: ReadonlyMap<string, Directive> = new Map(
  GROUPS.flatMap((group) => group.directives).map((directive) => [directive.name.toLowerCase(), directive]),
);

/** The entries such as `H2*`, each of which stands for many names. */
const FAMILIES = [...DIRECTIVES].filter(([name]) => name.endsWith("*"));

export function findDirective(written: string): Directive | undefined {
  const name = written.toLowerCase();
  return DIRECTIVES.get(name) ?? FAMILIES.find(([family]) => name.startsWith(family.slice(0, -1)))?.[1];
}

/** How a directive is written: `Port NUMBER`, `<Limit METHOD ...>`. */
export function usage({ name, syntax }: Directive): string {
  if (syntax === "") return name;
  return name.startsWith("<") ? `${name.slice(0, -1)} ${syntax}>` : `${name} ${syntax}`;
}
