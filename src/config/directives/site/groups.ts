import type { DirectiveGroup } from "../directive.ts";
import { cgi } from "./cgi.ts";
import { clients } from "./clients.ts";
import { compression } from "./compression.ts";
import { variables } from "./environment.ts";
import { expires } from "./expires.ts";
import { folders } from "./folders.ts";
import { headers } from "./headers.ts";
import { conditionalSections } from "./if.ts";
import { imageMaps } from "./image-maps.ts";
import { includes } from "./includes.ts";
import { mapping } from "./mapping.ts";
import { negotiation } from "./negotiation.ts";
import { pages } from "./pages.ts";
import { passwords } from "./passwords.ts";
import { permissions } from "./permissions.ts";
import { php } from "./php/directives.ts";
import { proxy } from "./proxy/directives.ts";
import { redirects } from "./redirects.ts";
import { requirements } from "./require.ts";
import { rewriting } from "./rewrite/directives.ts";
import { sections } from "./sections.ts";
import { types } from "./types.ts";
import { wsgi } from "./wsgi/directives.ts";

/** These groups of directives decide what a server does with a request. The reference lists them in this order. */
export const SITE_GROUPS: readonly DirectiveGroup[] = [
  sections,
  conditionalSections,
  mapping,
  redirects,
  rewriting,
  proxy,
  folders,
  pages,
  permissions,
  requirements,
  clients,
  passwords,
  types,
  negotiation,
  imageMaps,
  compression,
  includes,
  headers,
  expires,
  variables,
  php,
  cgi,
  wsgi,
];
