import type { DirectiveGroup } from "../../directive.ts";
import { MAPPING } from "./mapping.ts";
import { SETTINGS } from "./settings.ts";
import { TLS } from "./tls.ts";

export const proxy: DirectiveGroup = {
  title: "The reverse proxy",
  directives: [...MAPPING, ...SETTINGS, ...TLS],
};
