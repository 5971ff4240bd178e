// `explain`'s account of why one variant beat the others.
import { toText } from "../../base/bytes.ts";
import { shortPath } from "../../base/paths.ts";
import type { NegotiationStep } from "../../site/request/context.ts";
import type { Row } from "./conditions-text.ts";

export function negotiationRows({ map, variants }: NegotiationStep): Row[] {
  const source = map === undefined ? "by Options MultiViews" : `by the type map ${shortPath(toText(map))}`;
  return [
    ["  negotiated", source],
    ...variants.flatMap(({ name, whyNot }): Row[] =>
      whyNot === undefined ? [["    chosen", toText(name), "green"]] : [],
    ),
    ...variants.flatMap(({ name, whyNot }): Row[] =>
      whyNot === undefined ? [] : [["    not", `${toText(name)}: ${whyNot}`, "dim"]],
    ),
  ];
}

export function negotiationJson({ map, variants }: NegotiationStep): object {
  return {
    typeMap: map === undefined ? null : toText(map),
    variants: variants.map(({ name, whyNot }) => ({
      name: toText(name),
      chosen: whyNot === undefined,
      why: whyNot ?? null,
    })),
  };
}
