// Lists every feature that has per-directory settings. The `Rules` type, its defaults and its merge are derived from
// these.
export { access } from "./access.ts";
export { aliases } from "./aliases.ts";
export { branches } from "./branches.ts";
export { cgi } from "./cgi.ts";
export { clientCertificates } from "./client-certificates.ts";
export { compression } from "./compression.ts";
export { environment } from "./environment.ts";
export { expires } from "./expires.ts";
export { folders } from "./folders.ts";
export { handlers } from "./handlers.ts";
export { headers } from "./headers.ts";
export { imageMaps } from "./image-maps.ts";
export { includes } from "./includes.ts";
export { listing } from "./listing.ts";
export { logLevel } from "./log-level.ts";
export { negotiation } from "./negotiation.ts";
export { pages } from "./pages.ts";
export { passwords } from "./passwords.ts";
export { permissions } from "./permissions.ts";
export { php } from "./php.ts";
export { proxy } from "./proxy.ts";
export { redirects } from "./redirects.ts";
export { rewrite } from "./rewrite.ts";
export { types } from "./types.ts";
export { wsgi } from "./wsgi.ts";
