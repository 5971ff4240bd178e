import { hostname } from "node:os";
import { hostsResolver } from "./hosts-file.ts";
import { type Resolver, systemResolver } from "./resolver.ts";

/** The system's resolver or, given the text of a hosts file, that alone. */
export function chooseResolver(hosts: string | undefined): Resolver {
  return hosts === undefined ? systemResolver() : hostsResolver(hosts, hostname());
}
