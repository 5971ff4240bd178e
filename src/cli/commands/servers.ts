import { formatEndpoint } from "../../base/address.ts";
import { toText } from "../../base/bytes.ts";
import { shortPath } from "../../base/paths.ts";
import { allServers, type Config, type Server } from "../../config/model/config.ts";
import { formatPosition } from "../../config/problem.ts";
import { passedOver } from "../../inspect/checks/passed-over.ts";
import { mapPage } from "../../inspect/overview/page.ts";
import { curlCommand, exampleJson, type Probe } from "../../inspect/probes/probe.ts";
import { type Survey, survey, virtualRootOf } from "../../inspect/reach/survey.ts";
import { whyKind } from "../../inspect/rule-sets/explainers.ts";
import { describeDomain, domainJson } from "../../inspect/words/acme.ts";
import { describeRoute, routesJson, routesOf } from "../../inspect/words/backends.ts";
import { certificatesJson, describeCertificates } from "../../inspect/words/certificates.ts";
import { formatAddress, KIND_NAMES, mention, rootOf, serverJson } from "../../inspect/words/servers.ts";
import type { Flags } from "../arguments.ts";
import { labelled, type Paint, painter, print, printJson, widest } from "../output.ts";
import { passedOverJson, passedOverText } from "../passed-over.ts";
import { configOrFail, load } from "../source.ts";

/** Runs `-S`, which lists the servers as text, as JSON or as a web page. */
export async function listServers(flags: Flags): Promise<number> {
  const loaded = await load(flags);
  if (flags.html) {
    print(mapPage(configOrFail(loaded), loaded.problems));
    return 0;
  }
  const found = survey(configOrFail(loaded));
  if (flags.json) {
    const servers = found.servers.map(({ server, example }) => ({
      ...serverJson(server),
      tls: server.settings.tls !== undefined,
      certificates: certificatesJson(server),
      managedDomain: server.settings.tls?.managedDomain?.name,
      virtualRoot: virtualRootOf(server, example) ?? null,
      backends: routesJson(server),
      example: example ? exampleJson(example) : null,
    }));
    const managedDomains = found.config.acme && [...found.config.acme.domains.values()].map(domainJson);
    printJson({ servers, managedDomains, ...passedOverJson(passedOver(loaded), flags.lenient) });
  } else {
    const paint = painter(process.stdout);
    print([
      ...found.servers.flatMap(({ server, example }) => serverText(server, example, found.config, paint)),
      ...unusedDomainsText(found.config, paint),
      ...droppedText(found.config, paint),
      ...fallbackText(found, paint),
      ...passedOverText(passedOver(loaded), paint),
    ]);
  }
  return 0;
}

function serverText(server: Server, example: Probe | undefined, config: Config, paint: Paint): string[] {
  const { name, port, kind, at, serverAliases, serverPath } = server;
  const row = (label: string, text: string): string[] =>
    text ? labelled(paint, `  ${label.padEnd(11)}`, text) : [];
  const cause = kind === "main" ? "Vhosts take every connection." : "vhostd -t says why.";
  return [
    `${paint(`${name}:${port}`, "bold")}  ${paint(KIND_NAMES[kind], "cyan")}  ${paint(formatPosition(at), "dim")}`,
    ...row("why", whyKind(server, config)),
    ...row("addresses", (kind === "main" ? config.listens : server.addresses).map(formatAddress).join(" ")),
    ...row("aliases", serverAliases.join(" ")),
    ...row("path", toText(serverPath ?? "")),
    ...row("root", rootText(server, example)),
    ...routesOf(server).flatMap((route) => row("proxy", describeRoute(server, route))),
    ...describeCertificates(server).flatMap((text) => row("TLS", text)),
    paint("  reach      ", "dim") +
      (example
        ? paint(curlCommand(example), "green")
        : paint(`unreachable: nothing can reach it. ${cause}`, "red")),
    "",
  ];
}

function rootText(server: Server, example: Probe | undefined): string {
  const { pattern, folder } = virtualRootOf(server, example) ?? {};
  if (pattern === undefined) return shortPath(rootOf(server));
  return `${shortPath(pattern)}${folder ? `, which for the request below is ${shortPath(folder)}` : ""}`;
}

/** Lists the managed domains that no server uses, and that would otherwise not be shown. */
function unusedDomainsText(config: Config, paint: Paint): string[] {
  const shown = new Set(allServers(config).map(({ settings }) => settings.tls?.managedDomain));
  return [...(config.acme?.domains.values() ?? [])]
    .filter((domain) => !shown.has(domain))
    .flatMap((domain) => [...labelled(paint, "MDomain      ", describeDomain(domain)), ""]);
}

function droppedText({ unresolved }: Config, paint: Paint): string[] {
  return unresolved
    .filter(({ dropsVhost }) => dropsVhost)
    .flatMap(({ name, at }) => [
      `${paint(name, "bold")}  ${paint("dropped", "red")}  ${paint(formatPosition(at), "dim")}`,
      ...labelled(paint, "  why        ", "the name does not resolve, and the vhost has no other address"),
      "",
    ]);
}

function fallbackText({ fallbacks }: Survey, paint: Paint): string[] {
  const rows = fallbacks
    .toSorted((a, b) => a.arrival.local.port - b.arrival.local.port || Number(a.isOther) - Number(b.isOther))
    .map(({ arrival: { local }, isOther, match }) => ({
      place: isOther ? `any other address, port ${local.port}` : formatEndpoint(local),
      responder: match.refusal ? "nobody: 421" : mention(match.server),
    }));
  const width = widest(rows.map(({ place }) => place));
  return [
    paint("An unknown name goes to", "bold"),
    ...rows.map(({ place, responder }) => paint(`  ${place.padEnd(width)}  ${responder}`)),
  ];
}
