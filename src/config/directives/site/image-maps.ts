import { toBytes } from "../../../base/bytes.ts";
import { MENU_STYLES } from "../../model/rules/image-maps.ts";
import { keyword } from "../arguments/values.ts";
import type { DirectiveGroup } from "../directive.ts";
import { onceIgnored, setting } from "./settings.ts";

/** Apache asks for `AllowOverride Indexes`, but 0.1.0 accepted these lines in any `.htaccess`. */
const override = "any";

export const imageMaps: DirectiveGroup = {
  title: "Image maps",
  directives: [
    setting("imapMenu", (word) => (/^no/i.test(word) ? "none" : keyword(word, [...MENU_STYLES, "none"])), {
      name: "ImapMenu",
      syntax: "formatted|semiformatted|unformatted|none",
      override,
      default: "formatted",
      help: "The page of links for a request with no coordinates. `formatted` has a heading and leaves the map's comments out. The other two show the comments as HTML, and `unformatted` adds no line breaks. With `none`, the default applies.",
    }),
    setting("imapDefault", toBytes, {
      name: "ImapDefault",
      syntax: "error|nocontent|map|referer|URL",
      override,
      default: "nocontent",
      help: "Where a click outside every shape leads, unless the [map](classic-sites.md#image-maps) has a `default` line.",
    }),
    setting("imapBase", toBytes, {
      name: "ImapBase",
      syntax: "map|referer|URL",
      override,
      default: "map",
      help: "What a map's relative URLs start from, unless it has a `base` line.",
    }),
  ].map((directive) => onceIgnored(directive)),
};
