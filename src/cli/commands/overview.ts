import { mapPage } from "../../inspect/overview/page.ts";
import type { Flags } from "../arguments.ts";
import { print } from "../output.ts";
import { load, usable } from "../source.ts";

/** `-S --html` */
export async function printMap(flags: Flags): Promise<number> {
  const loaded = await load(flags);
  print(mapPage(usable(loaded), loaded.problems));
  return 0;
}
