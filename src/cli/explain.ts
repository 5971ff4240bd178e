import { formatEndpoint } from "../base/address.ts";
import { toText } from "../base/bytes.ts";
import { shortPath } from "../base/paths.ts";
import { formatPosition } from "../config/problem.ts";
import type { VhostVerdict } from "../diagnose/account.ts";
import { certificatesJson } from "../diagnose/certificates.ts";
import { mention, serverJson } from "../diagnose/describe.ts";
import { type Explanation, explain, type Question } from "../diagnose/explain.ts";
import { passedOver } from "../diagnose/passed-over.ts";
import { chooseResolver } from "../dns/choose.ts";
import { phrase } from "../http/status.ts";
import type { Flags } from "./arguments.ts";
import { labelled, type Paint, painter, print, printJson, widest } from "./output.ts";
import { passedOverJson, passedOverText } from "./passed-over.ts";
import { locate, readQuestion } from "./question.ts";
import { load, usable } from "./source.ts";

/** Past this many, vhosts that played no part are counted and not named. `--json` names them all. */
const MOST_ROWS = 30;
const MOST_ADVICE = 5;
const LABEL_WIDTH = 21;

export async function explainCommand(url: string | undefined, flags: Flags): Promise<number> {
  const asked = readQuestion(url, flags);
  const loaded = await load(flags);
  const config = usable(loaded);
  const resolver = chooseResolver(loaded.hosts);
  const question = await locate(asked, config, resolver);
  const explanation = await explain(config, resolver, question);
  const lines = passedOver(loaded, explanation.server);
  const paint = painter(process.stdout);
  if (flags.json) printJson({ ...explanationJson(explanation), ...passedOverJson(lines, flags.lenient) });
  else print([...explanationText(question, explanation, paint), ...passedOverText(lines, paint)]);
  return 0;
}

function explanationJson({
  handshake,
  connection,
  steps,
  verdicts,
  server,
  status,
  path,
  reason,
  location,
}: Explanation): object {
  return {
    connection: serverJson(connection),
    tls: handshake
      ? {
          sni: handshake.sni ?? null,
          server: serverJson(handshake.owner),
          certificates: certificatesJson(handshake.owner),
        }
      : null,
    steps,
    vhosts: verdicts.map(({ vhost, verdict, why, advice }) => ({
      ...serverJson(vhost),
      verdict,
      why,
      advice: advice ?? null,
    })),
    server: serverJson(server),
    status,
    path: path ?? null,
    reason: reason ?? null,
    location: location ?? null,
  };
}

function explanationText({ head, via }: Question, explanation: Explanation, paint: Paint): string[] {
  const { steps, verdicts, server, status, path, reason, location } = explanation;
  const row = (label: string, text: string, colour?: "green" | "yellow" | "red" | "cyan"): string[] =>
    labelled(paint, label.padEnd(LABEL_WIDTH), text, colour);
  const losers = verdicts.filter(({ advice }) => advice).slice(0, MOST_ADVICE);
  const [line, ...fields] = toText(head).trimEnd().split("\r\n");
  if (!fields[0]?.startsWith("Host:")) fields.unshift("no Host header");
  return [
    ...row("request", `${line}, ${fields.join(", ")}, arriving on ${formatEndpoint(via)}`),
    ...steps.flatMap(({ step, outcome }) => row(step, outcome, "cyan")),
    ...verdictsText(verdicts, paint),
    "",
    ...losers.flatMap(({ vhost, advice }) => [
      ...row("to change it", `${mention(vhost)} would fit, but lost. ${advice}`, "yellow"),
      "",
    ]),
    ...row("server", mention(server)),
    ...(reason ? row("reason", reason) : []),
    ...row(
      `${status} ${phrase(status)} `,
      location ?? (path ? shortPath(path) : status === 200 ? "a listing" : "no file is served"),
      status < 400 ? "green" : "red",
    ),
  ];
}

function verdictsText(verdicts: readonly VhostVerdict[], paint: Paint): string[] {
  if (verdicts.length === 0) return [];
  const matters = ({ verdict, advice }: VhostVerdict): boolean =>
    verdict === "matched" || advice !== undefined;
  const shown = verdicts.length <= MOST_ROWS ? verdicts : verdicts.filter(matters).slice(0, MOST_ROWS);
  const nameWidth = widest(shown.map(({ vhost }) => vhost.name));
  const placeWidth = widest(shown.map(({ vhost }) => formatPosition(vhost.at)));
  const rows = shown.flatMap(({ vhost, verdict, why }) => {
    const columns = `${vhost.name.padEnd(nameWidth)}  ${formatPosition(vhost.at).padEnd(placeWidth)}  ${why}`;
    return labelled(
      paint,
      `  ${verdict}`.padEnd(LABEL_WIDTH),
      columns.trimEnd(),
      verdict === "matched" ? "green" : "dim",
    );
  });
  const rest = verdicts.filter((verdict) => !shown.includes(verdict));
  const counts = [...new Set(rest.map(({ verdict }) => verdict))].map((wanted) => {
    const count = rest.filter(({ verdict }) => verdict === wanted).length;
    return `${paint(`  ${wanted}`.padEnd(LABEL_WIDTH), "dim")}${count} more, which --json names`;
  });
  return [...rows, ...counts];
}
