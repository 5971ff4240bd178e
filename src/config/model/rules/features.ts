// Every feature that has per-directory settings. `Rules`, its defaults and its merge all follow from these.
export { access } from "./access.ts";
export { compression } from "./compression.ts";
export { environment } from "./environment.ts";
export { expires } from "./expires.ts";
export { folders } from "./folders.ts";
export { handlers } from "./handlers.ts";
export { headers } from "./headers.ts";
export { listing } from "./listing.ts";
export { logLevel } from "./log-level.ts";
export { pages } from "./pages.ts";
export { passwords } from "./passwords.ts";
export { permissions } from "./permissions.ts";
export { php } from "./php.ts";
export { proxy } from "./proxy.ts";
export { redirects } from "./redirects.ts";
export { rewrite } from "./rewrite.ts";
export { types } from "./types.ts";
