import { clients } from "./clients.ts";
import type { DirectiveGroup } from "./directive.ts";
import { headers } from "./headers.ts";
import { mapping } from "./mapping.ts";
import { passwords } from "./passwords.ts";
import { permissions } from "./permissions.ts";
import { sections } from "./sections.ts";
import { types } from "./types.ts";
import { variables } from "./variables.ts";

/** The families that decide what a server does with a request, in the reference's order. */
export const SITE_GROUPS: readonly DirectiveGroup[] = [
  sections,
  mapping,
  permissions,
  clients,
  passwords,
  types,
  headers,
  variables,
];
