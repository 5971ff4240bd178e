// Draws one row of the map: a server with its names and findings, and its root.

import { shortPath } from "../../base/paths.ts";
import type { Config, Server, Unresolved } from "../../config/model/config.ts";
import type { Certificate } from "../../config/model/tls.ts";
import { formatPosition } from "../../config/problem.ts";
import type { Finding } from "../checks/finding.ts";
import { curlCommand } from "../probes/probe.ts";
import { whyKind } from "../rule-sets/explainers.ts";
import { describeCertificates, describeValidity } from "../words/certificates.ts";
import { formatAddresses, KIND_NAMES, mention } from "../words/servers.ts";
import { destination } from "./destination.ts";
import { findingBlocks } from "./finding-blocks.ts";
import { fact, html, type Markup } from "./html.ts";
import type { RouteName, ServerRoute } from "./routes.ts";

export interface RowContext {
  readonly config: Config;
  readonly findings: readonly Finding[];
  /** This counts how many servers have the same root. */
  readonly rootUsers: number;
}

export function serverRow(
  route: ServerRoute,
  { config, findings, rootUsers }: RowContext,
  folded: string | false,
): Markup {
  const { server, claims, takesUnknownNames, takesNoHost, example } = route;
  const [own, ...others] = claims;
  const chips = [
    ...(own?.lostTo ? claims : others).map((claim) => claimChip(claim, server)),
    takesUnknownNames && html`<li class="fallback">unknown names</li> `,
    takesNoHost && html`<li class="fallback">no Host</li> `,
  ].filter(Boolean);
  const names = claims.filter(({ kind }) => kind === "name").map(({ text }) => text);
  return html`<li class="row ${severityClass(findings)} ${folded}" data-server="${server.order}" data-names="${names.join(" ")}">
    <div class="server">
      <details>
        <summary>${heading(server.name, KIND_NAMES[server.kind], formatPosition(server.at))}</summary>
        <dl>
          ${fact("Why", whyKind(server, config))}
          ${server.kind !== "main" && fact("Addresses", formatAddresses(server, " "))}
          ${fact("Port", String(server.port))}
          ${describeCertificates(server).map((text) => fact("TLS", text))}
          ${fact("Reach", example ? html`<code>${curlCommand(example)}</code>` : whyUnreachable(server))}
        </dl>
      </details>
      ${chips.length > 0 && html`<ul class="names" aria-label="Names">${chips}</ul>`}
      ${server.settings.tls?.certificates.map(certificateLine)}
      ${findingBlocks(findings)}
    </div>
    ${destination(route, rootUsers)}
  </li>`;
}

export function droppedRow(
  { name, at }: Unresolved,
  index: number,
  findings: readonly Finding[],
  folded: string | false,
): Markup {
  return html`<li class="row ${severityClass(findings)} ${folded}" data-server="dropped ${index}" data-names="${name}">
    <div class="server">
      <details>
        <summary>${heading(name, "dropped", formatPosition(at))}</summary>
        <dl>${fact("Why", "the name does not resolve, and the vhost has no other address")}</dl>
      </details>
      ${findingBlocks(findings)}
    </div>
  </li>`;
}

export function hasWarning(findings: readonly Finding[]): boolean {
  return findings.some(({ severity }) => severity !== "note");
}

function severityClass(findings: readonly Finding[]): string {
  return hasWarning(findings) ? "warned" : "";
}

function heading(name: string, kind: string, position: string): Markup {
  return html`<strong>${name}</strong> <span class="kind">${kind}</span> <span class="position">${position}</span>`;
}

function whyUnreachable({ kind }: Server): string {
  return kind === "main" ? "Nothing can reach it: vhosts take every connection." : "Nothing can reach it.";
}

function claimChip({ kind, text, lostTo }: RouteName, { name }: Server): Markup {
  const label = { name: text, path: `no Host, ${text}`, address: `Host: ${text}` }[kind];
  if (!lostTo) return html`<li class="${kind === "path" ? "path" : "name"}">${label}</li> `;
  const fate =
    typeof lostTo === "number"
      ? `gets ${lostTo}`
      : `goes to ${lostTo.name === name ? mention(lostTo) : lostTo.name}`;
  return html`<li class="lost"><s>${label}</s> ${fate}</li> `;
}

function certificateLine(certificate: Certificate): Markup {
  return html`<p class="certificate"><span class="path">${shortPath(certificate.file)}</span> ${describeValidity(certificate)}</p>`;
}
