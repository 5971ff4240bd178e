import { hostname } from "node:os";
import { hostsResolver } from "./hosts-file.ts";
import { type Resolver, systemResolver } from "./resolver.ts";

/** Returns the system's resolver, or one that knows only the given hosts file. */
export function chooseResolver(hosts: string | undefined): Resolver {
  return hosts === undefined ? systemResolver() : hostsResolver(hosts, hostname());
}
