import type { Bytes } from "../../../base/bytes.ts";
import type { Feature } from "./feature.ts";

export const MENU_STYLES = ["formatted", "semiformatted", "unformatted"] as const;

export type MenuStyle = (typeof MENU_STYLES)[number];

export interface ImageMapRules {
  imapMenu: MenuStyle | "none";
  imapDefault: Bytes;
  imapBase: Bytes;
}

export const imageMaps: Feature<ImageMapRules> = {
  defaults: { imapMenu: "formatted", imapDefault: "nocontent", imapBase: "map" },
};
