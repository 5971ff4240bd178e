import type { Endpoint } from "../base/address.ts";
import type { Arrival } from "./match.ts";
import type { VhostTable } from "./vhost-table.ts";

export type { Arrival };

/** @deprecated Call `matcher.arrive`. */
export const findVirtualServer = ({ matcher }: VhostTable, local: Endpoint): Arrival =>
  matcher.arrive(local, false);
