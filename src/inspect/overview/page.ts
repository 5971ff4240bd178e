// Builds the page that `-S --html` prints. The page is complete without its script, which only searches.

import { createHash } from "node:crypto";
import { obtain, setFirst } from "../../base/collections.ts";
import { htmlPage, NO_ICON } from "../../base/html.ts";
import { version } from "../../base/package.ts";
import { plural } from "../../base/plural.ts";
import type { Position } from "../../base/position.ts";
import { allServers, type Config } from "../../config/model/config.ts";
import { dialectOf } from "../../config/model/dialect.ts";
import type { VhostRules } from "../../config/model/rule-set.ts";
import { formatPosition, type Problem } from "../../config/problem.ts";
import type { Finding } from "../checks/finding.ts";
import { diagnose } from "../checks/findings.ts";
import { type PassedOver, passedOver } from "../checks/passed-over.ts";
import { Reach } from "../reach/reach.ts";
import { lineOf, rootOf } from "../words/servers.ts";
import { findingBlocks } from "./finding-blocks.ts";
import { type Foldable, fold } from "./folding.ts";
import { html, Markup, visible } from "./html.ts";
import { type AddressGroup, findRoutes, type ServerRoute } from "./routes.ts";
import { SEARCH_SCRIPT } from "./search.ts";
import { droppedRow, hasWarning, serverRow } from "./server-row.ts";
import { STYLE } from "./style.ts";

const RULE_SET_NAMES: Readonly<Record<VhostRules, string>> = {
  manual: "the rules of Apache 1.2's manual",
  "1.2.2": "Apache 1.2.2's rules",
  "2.4": "Apache 2.4's rules",
};

/** A page with more servers than this is drawn densely, and gets links to its addresses. */
const LONG_PAGE = 12;
const MAX_LINKS = 12;
const MAX_DOUBTS = 10;

const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** This Content-Security-Policy lets the page run only its own script and style, and fetch nothing. */
const POLICY = `default-src 'none'; img-src data:; style-src ${hash(STYLE)}; script-src ${hash(SEARCH_SCRIPT)}; base-uri 'none'; form-action 'none'`;

export function mapPage(config: Config, problems: readonly Problem[]): string {
  const loaded = { config, problems };
  const findings = diagnose(loaded);
  const { groups, unreachable } = findRoutes(new Reach(config));
  const owned = findingsByOwner(config, findings, new Set(problems));
  const byRoot = new Map<string, unknown[]>();
  for (const server of allServers(config)) obtain(byRoot, rootOf(server), () => []).push(server);
  const row = (route: ServerRoute): Foldable => {
    const own = owned.get(route.server.at) ?? [];
    const context = { config, findings: own, rootUsers: byRoot.get(rootOf(route.server))?.length ?? 1 };
    return {
      isNotable: hasWarning(own) || route.takesUnknownNames,
      render: (folded) => serverRow(route, context, folded),
    };
  };
  const sections = fold(
    groups.map(
      (group, index): Foldable => ({
        isNotable:
          group.routes.length > 1 ||
          group.routes.some(({ server }) => hasWarning(owned.get(server.at) ?? [])),
        render: (folded) => groupSection(group, index, group.routes.map(row), folded),
      }),
    ),
    "addresses",
  );
  const dropped = [...new Map(config.unresolved.map((each) => [each.at, each])).values()]
    .filter(({ dropsVhost }) => dropsVhost)
    .map(
      (each, index): Foldable => ({
        isNotable: false,
        render: (folded) => droppedRow(each, index, owned.get(each.at) ?? [], folded),
      }),
    );
  const lost = [...unreachable.map(row), ...dropped];
  const counts = {
    all: allServers(config).length + dropped.length,
    // A main server that gets nothing is no fault.
    lost: lost.length - Number(unreachable[0]?.server === config.main),
  };
  const file = formatPosition(config.main.at);

  const policy = html`<meta http-equiv="Content-Security-Policy" content="${POLICY}">`;
  const body = html`<header>
      <h1>Virtual hosts</h1>
      <p><span class="path">${file}</span>, under ${RULE_SET_NAMES[config.vhostRules]}</p>
      <ul class="totals">${totals(config, findings, counts)}</ul>
    </header>
    ${passedOverNotice(passedOver(loaded))}
    <form role="search" hidden>
      <input type="search" aria-label="Search" placeholder="Name, address, root or finding" aria-keyshortcuts="/" autocomplete="off" autocapitalize="off" spellcheck="false">
      <label><input type="checkbox"> With findings</label>
      <output></output>
    </form>
    ${contents(groups)}
    <main class="${isLong(groups) && "dense"}">
      <div class="columns" aria-hidden="true"><span>Address and port</span><span>Names</span><span>Root, redirect or back end</span></div>
      ${sections.shown}
      ${sections.unfold && html`<p class="unfold">${sections.unfold}</p>`}
      ${lost.length > 0 && lostSection(lost, counts.lost > 0)}
      ${otherFindings(owned.get(undefined) ?? [])}
      <p class="nothing" hidden>Nothing matches. A name that no server has goes to the one marked &ldquo;unknown names&rdquo;.</p>
    </main>
    <footer>
      <p>Open a server for a request that reaches it. <code>vhostd explain URL</code> traces any other.</p>
      ${dialectOf(config).scansAllVhosts && html`<p>A vhost is drawn at its own addresses, though Apache 1.2 can find its name through others. It compares names only when the port in <code>Host</code> is the <code>Port</code> of the server that took the connection.</p>`}
      <p>Made by vhostd ${version()}${config.keyPairs.size > 0 && ` on ${new Date().toISOString().slice(0, 10)}, from which the certificates' days are counted`}.</p>
    </footer>
    <script type="module">${new Markup(SEARCH_SCRIPT)}</script>`;
  return htmlPage(`Virtual hosts of ${visible(file)}`, STYLE, body.source, policy.source + NO_ICON).trimEnd();
}

/**
 * Groups the findings by the position where their server begins, with the rest under `undefined`. Positions are
 * compared as objects, since a file that two vhosts include has the same line numbers in both.
 */
function findingsByOwner(
  config: Config,
  findings: readonly Finding[],
  fromReader: ReadonlySet<Finding>,
): Map<Position | undefined, Finding[]> {
  const starts = [...allServers(config), ...config.unresolved];
  const owners = new Map<Position | undefined, Position>(starts.map(({ at }) => [at, at]));
  // The main server is first, so that it keeps the logs that vhosts inherit.
  for (const server of allServers(config)) {
    const { at, lines, settings, accessLogs } = server;
    const logs = [settings.errorLog, ...accessLogs.map(({ target }) => target)];
    for (const line of [lineOf(server, ""), ...lines.values(), ...logs.flatMap((log) => log.at ?? [])])
      setFirst(owners, line, at);
  }
  const byOwner = new Map<Position | undefined, Finding[]>();
  for (const finding of findings) {
    const owner = owners.get(finding.vhost) ?? owners.get(finding.at);
    // What the reader says of a line outside every vhost is about the whole configuration.
    const isGeneral = owner === config.main.at && fromReader.has(finding);
    obtain(byOwner, isGeneral ? undefined : owner, () => []).push(finding);
  }
  return byOwner;
}

function totals(
  { listens }: Config,
  findings: readonly Finding[],
  servers: { all: number; lost: number },
): Markup {
  const severities = (["error", "warning", "note"] as const).map((wanted) => {
    const count = findings.filter(({ severity }) => severity === wanted).length;
    return count > 0 && html`<li class="${wanted}">${plural(count, wanted)}</li>`;
  });
  return html`<li>${plural(servers.all, "server")}</li>
    <li>${plural(new Set(listens.map(({ port }) => port)).size, "port")}</li>
    ${findings.length === 0 ? html`<li>no findings</li>` : severities}
    ${servers.lost > 0 && html`<li class="error"><a href="#unreachable">${servers.lost.toLocaleString("en")} unreachable</a></li>`}`;
}

function passedOverNotice(lines: readonly PassedOver[]): Markup | false {
  if (lines.length === 0) return false;
  const doubts = lines.filter(({ couldChangeResult }) => couldChangeResult);
  const named = doubts.slice(0, MAX_DOUBTS).map(({ at, message }) => `${formatPosition(at)}: ${message}.`);
  const rest = doubts.length - named.length;
  return html`<aside class="${doubts.length > 0 ? "warning" : "note"}">
    <p><code>--lenient</code> passed over ${plural(lines.length, "line")}, each shown as a note.
      ${doubts.length > 0 ? `${doubts.length} could change this map:` : "None changes which server gets a request."}</p>
    ${named.length > 0 && html`<ul>${named.map((text) => html`<li>${text}</li>`)}${rest > 0 && html`<li>and ${rest} more</li>`}</ul>`}
  </aside>`;
}

function isLong(groups: readonly AddressGroup[]): boolean {
  return groups.reduce((sum, { routes }) => sum + routes.length, 0) > LONG_PAGE;
}

/** Returns, for a long page, links to the addresses: all of them if they are few, or else those with the most servers. */
function contents(groups: readonly AddressGroup[]): Markup | false {
  const sizes = groups.map(({ routes }) => routes.length).sort((a, b) => b - a);
  const links = groups.flatMap(({ addresses, routes }, index) => {
    if (routes.length <= (sizes[MAX_LINKS] ?? 0)) return [];
    const more = addresses.length > 1 && ` and ${addresses.length - 1} more`;
    return html`<a href="#address-${index + 1}">${addresses[0]?.label}${more} <span>&middot; ${plural(routes.length, "server")}</span></a> `;
  });
  return (
    isLong(groups) &&
    groups.length > 1 &&
    links.length > 0 &&
    html`<nav aria-label="Addresses">${links}</nav>`
  );
}

function groupSection(
  { addresses, refusal, crossings }: AddressGroup,
  index: number,
  rows: Foldable[],
  folded: string | false,
): Markup {
  const crossingNames = crossings.map(({ name }) => name).join(" and ");
  return html`<section class="group ${folded}" id="address-${index + 1}">
    <div class="address">
      <h2>${addresses.map(({ label }) => html`<span>${label}</span> `)}</h2>
      ${addresses[0]?.arrival.isTls && html`<p class="tls">HTTPS</p>`}
      ${rows.length > 1 && html`<p>${plural(rows.length, "server")}</p>`}
      ${refusal && html`<p>An unknown name gets ${refusal}.</p>`}
      ${crossingNames && html`<p>Other addresses' names work here too, such as ${crossingNames}.</p>`}
    </div>
    ${rowList(rows)}
  </section>`;
}

function rowList(rows: readonly Foldable[]): Markup {
  const { shown, unfold } = fold(rows, "servers");
  return html`<ul class="rows">${shown}${unfold && html`<li class="unfold">${unfold}</li>`}</ul>`;
}

function lostSection(rows: Foldable[], isFault: boolean): Markup {
  return html`<section class="group unreachable ${isFault && "error"}" id="unreachable">
    <div class="address"><h2>Unreachable</h2> <p>No request comes here.</p></div>
    ${rowList(rows)}
  </section>`;
}

function otherFindings(findings: readonly Finding[]): Markup | false {
  return (
    findings.length > 0 &&
    html`<section class="others"><h2>Other findings</h2>${findingBlocks(findings)}</section>`
  );
}
