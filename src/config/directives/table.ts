import type { Directive, DirectiveGroup } from "./directive.ts";
import { noEffect } from "./ignored/no-effect.ts";
import { files } from "./reading/files.ts";
import { acme } from "./server/acme.ts";
import { clientCertificates } from "./server/client-certificates.ts";
import { connections } from "./server/connections.ts";
import { http2 } from "./server/http2.ts";
import { logs } from "./server/logs.ts";
import { processes } from "./server/processes.ts";
import { remoteIp } from "./server/remote-ip.ts";
import { tls } from "./server/tls.ts";
import { vhosts } from "./server/vhosts.ts";
import { code } from "./site/code.ts";
import { SITE_GROUPS } from "./site/groups.ts";

/** These groups hold every directive. The reader, `vhostd -L` and the reference page all use them. */
export const GROUPS: readonly DirectiveGroup[] = [
  vhosts,
  files,
  ...SITE_GROUPS,
  tls,
  clientCertificates,
  acme,
  http2,
  connections,
  remoteIp,
  logs,
  processes,
  code,
  noEffect,
];

/** Maps each directive's name, in lower case, to its declaration. */
export const DIRECTIVES: ReadonlyMap<string, Directive> = new Map(
  GROUPS.flatMap((group) => group.directives).map((directive) => [directive.name.toLowerCase(), directive]),
);

/** These entries, such as `H2*`, each stand for every name with that prefix. */
const FAMILIES = [...DIRECTIVES].filter(([name]) => name.endsWith("*"));

export function findDirective(written: string): Directive | undefined {
  const name = written.toLowerCase();
  return DIRECTIVES.get(name) ?? FAMILIES.find(([family]) => name.startsWith(family.slice(0, -1)))?.[1];
}

/** Returns how a directive is written, such as `Port NUMBER` or `<Limit METHOD ...>`. */
export function usage({ name, syntax }: Directive): string {
  if (syntax === "") return name;
  return name.startsWith("<") ? `${name.slice(0, -1)} ${syntax}>` : `${name} ${syntax}`;
}
