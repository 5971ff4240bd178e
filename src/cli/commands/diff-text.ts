import { formatEndpoint } from "../../base/address.ts";
import { obtain } from "../../base/collections.ts";
import { shortPath } from "../../base/paths.ts";
import { formatCount, plural } from "../../base/plural.ts";
import type { Server } from "../../config/model/config.ts";
import type { Change } from "../../inspect/diff/changes.ts";
import { type Diff, isEmpty } from "../../inspect/diff/diff.ts";
import { reasonFor } from "../../inspect/diff/reasons.ts";
import { curlCommand, type Probe } from "../../inspect/probes/probe.ts";
import { formatAddress, mention, rootOf } from "../../inspect/words/servers.ts";
import { type Colour, labelled, type Paint } from "../output.ts";

/** For a list that is longer than this, the text shows a few items of each kind and counts the rest. `--json` has them all. */
const MAX_IN_FULL = 25;
const MAX_OF_A_KIND = 3;
const MAX_ROWS = 10;
const LABEL_WIDTH = 13;

export function diffText(found: Diff, paint: Paint): string[] {
  if (isEmpty(found)) return ["Every request goes to the same server, with the same root and certificate."];
  const section = <Item>(
    label: string,
    colour: Colour,
    items: readonly Item[],
    text: (item: Item) => string,
  ): string[] => {
    const shown = items.length > MAX_IN_FULL ? items.slice(0, MAX_ROWS) : items;
    const rest =
      shown === items ? [] : [`${formatCount(items.length - shown.length)} more, which --json lists`];
    return [...shown.map(text), ...rest].flatMap((row) =>
      labelled(paint, label.padEnd(LABEL_WIDTH), row, colour),
    );
  };
  const changed = (pair: readonly [Server, Server], text: (server: Server) => string): string =>
    `${mention(pair[1])}: ${text(pair[0])} → ${text(pair[1])}`;
  const others = [
    ...section("added", "green", found.added, mention),
    ...section("removed", "red", found.removed, mention),
    ...section(
      "unreachable",
      "red",
      found.unreachable,
      (server) => `no request will reach ${mention(server)}`,
    ),
    ...section("root", "yellow", found.roots, (pair) => changed(pair, (server) => shortPath(rootOf(server)))),
    ...section("certificate", "yellow", found.certificates, (pair) => changed(pair, certificateText)),
    ...section(
      "closed",
      "red",
      found.closed,
      (listen) => `${formatAddress(listen)} is no longer listened on`,
    ),
    ...section("opened", "green", found.opened, (listen) => `${formatAddress(listen)} is newly listened on`),
    ...section(
      "protocol",
      "yellow",
      found.protocols,
      ([, { local, isTls }]) =>
        `${formatEndpoint(local)}: ${isTls ? "HTTP → HTTPS" : "HTTPS → HTTP"}, so its requests are not compared`,
    ),
  ];
  return [
    ...changesText(found.changes, paint),
    ...others,
    ...(others.length > 0 ? [""] : []),
    ...summary(found),
  ];
}

/** Names a server's certificates by file and fingerprint, since a file's name alone does not show a change. */
function certificateText({ settings }: Server): string {
  const certificates = settings.tls?.certificates ?? [];
  return (
    certificates
      .map(({ file, fingerprint }) => `${shortPath(file)} (${fingerprint.slice(0, 11)})`)
      .join(" and ") || "none"
  );
}

function changesText(changes: readonly Change[], paint: Paint): string[] {
  if (changes.length <= MAX_IN_FULL) return changes.flatMap((change) => changeText(change, paint));
  const kinds = new Map<string, Change[]>();
  for (const change of changes)
    obtain(kinds, change.example.map((probe) => reasonFor(probe).kind).join(), () => []).push(change);
  return [...kinds.values()].flatMap((alike) => {
    const rest = alike.length - MAX_OF_A_KIND;
    return [
      ...alike.slice(0, MAX_OF_A_KIND).flatMap((change) => changeText(change, paint)),
      ...(rest > 0
        ? [paint(`… and ${formatCount(rest)} more for the same reasons, which --json lists`, "cyan"), ""]
        : []),
    ];
  });
}

function changeText({ from, to, example: [before, after] }: Change, paint: Paint): string[] {
  const side = (label: string, colour: Colour, server: Server | undefined, probe: Probe): string[] =>
    labelled(paint, label, `${server ? mention(server) : "refused"}, ${reasonFor(probe).text}`, colour);
  return [
    paint(curlCommand(before), "bold"),
    ...side("  now   ", "red", from, before),
    ...side("  next  ", "green", to, after),
    "",
  ];
}

function summary({ changes: { length }, isComplete }: Diff): string[] {
  const count = `${plural(length, "change")} in which server gets a request`;
  if (isComplete) return [length > 0 ? `${count}.` : "No request goes to another server."];
  return [
    `At least ${count}: the search stopped at its limit.`,
    "Each server's usual request was compared, and an unknown name on each address.",
  ];
}
