// Builds what `explain --json` prints.
import { toText } from "../../base/bytes.ts";
import type { Position } from "../../base/position.ts";
import { positionJson } from "../../config/problem.ts";
import type { Explanation } from "../../inspect/explain/explain.ts";
import type { Chain } from "../../inspect/explain/follow.ts";
import type { TracedMapping, TracedRequest } from "../../inspect/explain/site-trace.ts";
import { certificatesJson } from "../../inspect/words/certificates.ts";
import { serverJson } from "../../inspect/words/servers.ts";
import type { NegotiationStep } from "../../site/request/context.ts";
import { forwardJson } from "./backend.ts";

export function explanationJson(explanation: Explanation): object {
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
    steps: steps.map(({ step, outcome }) => ({ step, outcome })),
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

function roundJson({ cause, url, steps, conditions, negotiations }: TracedRequest): object {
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

export function chainJson({ hops, end, loop }: Chain): object {
  const requests = hops.slice(1).map(({ url, explanation }) => ({ url, ...explanationJson(explanation) }));
  return { requests, end, loop: loop ?? null };
}

function negotiationJson({ map, variants }: NegotiationStep): object {
  return {
    typeMap: map === undefined ? null : toText(map),
    variants: variants.map(({ name, whyNot }) => ({
      name: toText(name),
      chosen: whyNot === undefined,
      why: whyNot ?? null,
    })),
  };
}
