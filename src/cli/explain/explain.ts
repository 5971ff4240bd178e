import { toText } from "../../base/bytes.ts";
import { chooseResolver } from "../../base/dns/choose.ts";
import type { Position } from "../../base/position.ts";
import { positionJson } from "../../config/problem.ts";
import { passedOver } from "../../inspect/checks/passed-over.ts";
import { type Explanation, explain } from "../../inspect/explain/explain.ts";
import { type Chain, follow } from "../../inspect/explain/follow.ts";
import type { TracedMapping, TracedRound } from "../../inspect/explain/site-trace.ts";
import { certificatesJson } from "../../inspect/words/certificates.ts";
import { serverJson } from "../../inspect/words/servers.ts";
import type { Flags } from "../arguments.ts";
import { painter, print, printJson } from "../output.ts";
import { passedOverJson, passedOverText } from "../passed-over.ts";
import { load, sourceOf, usable } from "../source.ts";
import { forwardJson } from "./backend.ts";
import { chainText, explanationText } from "./explain-text.ts";
import { negotiationJson } from "./negotiation-text.ts";
import { arrivalPort, locate, readQuestion } from "./question.ts";

export async function explainCommand(url: string | undefined, flags: Flags): Promise<number> {
  const asked = readQuestion(url, flags);
  const loaded = await load(flags, { ...sourceOf(flags), freePorts: [arrivalPort(asked)] });
  const config = usable(loaded);
  const resolver = chooseResolver(loaded.hosts);
  const question = await locate(asked, config, resolver);
  const explanation = await explain(config, resolver, question);
  const first = { url: asked.url.href, question, explanation };
  const chain = flags.follow ? await follow(config, resolver, first) : undefined;
  const lines = passedOver(loaded, chain?.hops.map((hop) => hop.explanation) ?? [explanation]);
  if (flags.json) {
    printJson({
      ...explanationJson(explanation),
      ...(chain && { follow: chainJson(chain) }),
      ...passedOverJson(lines, flags.lenient),
    });
  } else {
    const paint = painter(process.stdout);
    print([
      ...(chain ? chainText(chain, paint) : explanationText(first, paint)),
      ...passedOverText(lines, paint),
    ]);
  }
  return 0;
}

function explanationJson(explanation: Explanation): object {
  const { handshake, connection, steps, verdicts, server, status } = explanation;
  const { rounds, mapping, path, reason, decidedAt, location, coding } = explanation;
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
    rounds: rounds.map(roundJson),
    mapping: mapping ? mappingJson(mapping) : null,
    proxy: explanation.forward ? forwardJson(explanation.forward) : null,
    status: explanation.forward ? null : status,
    path: path ?? null,
    reason: reason ?? null,
    decidedBy: decidedAt ? placeJson(decidedAt) : null,
    location: location ?? null,
    coding: coding ?? null,
  };
}

function placeJson(at: Position | undefined): object {
  return at ? positionJson(at) : { file: null, line: null };
}

function roundJson({ cause, url, steps, conditions, negotiations }: TracedRound): object {
  return {
    cause,
    url: toText(url),
    negotiations: negotiations?.map(negotiationJson),
    steps: steps.map(({ kind, at, text, input, matched, result, values }) => ({
      kind,
      ...placeJson(at),
      text,
      input: toText(input),
      matched,
      result: result === undefined ? null : toText(result),
      values: values && valuesJson(values),
    })),
    conditions: conditions?.map(({ at, directive, text, values, holds, error }) => ({
      ...placeJson(at),
      directive,
      text,
      values: valuesJson(values),
      holds,
      error: error ?? null,
    })),
  };
}

function valuesJson(values: Readonly<Record<string, string>>): object {
  return Object.fromEntries(Object.entries(values).map((pair) => pair.map(toText)));
}

function mappingJson({ directive, at, isInherited, pattern, folder }: TracedMapping): object {
  return { directive, ...placeJson(at), inherited: isInherited, pattern: pattern ?? null, folder };
}

function chainJson({ hops, end, loop }: Chain): object {
  const requests = hops.slice(1).map(({ url, explanation }) => ({ url, ...explanationJson(explanation) }));
  return { requests, end, loop: loop ?? null };
}
