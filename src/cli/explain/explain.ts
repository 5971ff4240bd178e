import { chooseResolver } from "../../base/dns/choose.ts";
import { passedOver } from "../../inspect/checks/passed-over.ts";
import { explain } from "../../inspect/explain/explain.ts";
import { follow } from "../../inspect/explain/follow.ts";
import type { Flags } from "../arguments.ts";
import { painter, print, printJson } from "../output.ts";
import { passedOverJson, passedOverText } from "../passed-over.ts";
import { configOrFail, load, sourceOf } from "../source.ts";
import { chainText, explanationText } from "./explain-text.ts";
import { chainJson, explanationJson } from "./json.ts";
import { arrivalPort, locate, readQuestion } from "./question.ts";

export async function explainCommand(url: string | undefined, flags: Flags): Promise<number> {
  const asked = readQuestion(url, flags);
  const loaded = await load(flags, { ...sourceOf(flags), freePorts: [arrivalPort(asked)] });
  const config = configOrFail(loaded);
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
