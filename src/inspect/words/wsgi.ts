// This file finds the applications that a configuration names one by one. They start with the server, and stay.
import { remembered } from "../../base/remembered.ts";
import { allServers, type Config, type Server } from "../../config/model/config.ts";
import { dialectOf } from "../../config/model/dialect.ts";
import type { Rules } from "../../config/model/rules/rules.ts";
import { targetOf, type WsgiAlias } from "../../config/model/rules/wsgi.ts";
import { Disk } from "../../site/disk/disk.ts";
import { type Application, applicationOf } from "../../site/handlers/wsgi/application.ts";
import { Refusal } from "../../site/refusal.ts";
import { matchesLocation, sectionsOfFile } from "../../site/sections/matching.ts";
import { applySections } from "../../site/sections/merge.ts";

export interface DeclaredApplication {
  readonly server: Server;
  readonly alias: WsgiAlias;
  /** This is what a request for the alias's own URL finds. */
  readonly application: Application | Refusal;
}

function ownAliases(server: Server, { main }: Config): WsgiAlias[] {
  const inherited = server === main ? [] : (main.lookupDefaults.wsgi?.aliases ?? []);
  return server.lookupDefaults.wsgi?.aliases?.filter((alias) => !inherited.includes(alias)) ?? [];
}

/** Returns nothing for an alias whose script or group only a request can tell. */
function declare(alias: WsgiAlias, server: Server, config: Config, disk: Disk): DeclaredApplication[] {
  const { from, at } = alias;
  const { filename, found, rules: inFolder, forFile, last } = disk.walk(server, targetOf(alias));
  if (/\$\d/.test(targetOf(alias)) || found instanceof Refusal || found?.stats.isDirectory()) return [];
  const dialect = dialectOf(config);
  const path = typeof from === "string" ? from.replace(/\/?$/, "/") : "/";
  let rules: Rules = applySections(applySections(inFolder, forFile), last);
  rules = applySections(rules, sectionsOfFile(rules.files, filename, dialect));
  const locations = server.lists.locations.filter(({ pattern }) => matchesLocation(pattern, path, dialect));
  const wsgi = { ...applySections(rules, locations).wsgi, ...alias.wsgi };
  if (`${wsgi.processGroup}${wsgi.applicationGroup}`.includes("%{ENV:")) return [];
  if (!found) return [{ server, alias, application: new Refusal(404, "The script does not exist") }];
  return [{ server, alias, application: applicationOf(server, wsgi, filename, at) }];
}

export const declaredApplications = remembered((config: Config): DeclaredApplication[] => {
  if (!config.main.lookupDefaults.wsgi?.globals) return [];
  const disk = new Disk(config, () => undefined);
  return allServers(config).flatMap((server) =>
    ownAliases(server, config).flatMap((alias) => declare(alias, server, config, disk)),
  );
});
