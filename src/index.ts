// The package's public interface: `import { check, explain, start } from "vhostd"`.
import { chooseResolver } from "./base/dns/choose.ts";
import { markEmbedded } from "./base/embedded.ts";
import { checkJson, findingsAtStart } from "./cli/commands/check.ts";
import { explanationJson } from "./cli/explain/json.ts";
import { arrivalPort, locate, readQuestion } from "./cli/explain/question.ts";
import { loadConfig } from "./config/load.ts";
import { explain as trace } from "./inspect/explain/explain.ts";
import { startServer } from "./library/server.ts";
import { asJson, configOrThrow, sourceOf } from "./library/source.ts";
import type { CheckResult, ExplainOptions, Explanation, Options, Server } from "./library/types.ts";

export type * from "./library/types.ts";

markEmbedded();

/** Starts a server in this process, and resolves once it listens. A bad configuration rejects with a `ConfigError`. */
export async function start(options: Options = {}): Promise<Server> {
  return startServer(sourceOf(options), options.logger);
}

/** Checks a configuration, as `vhostd -t --json` does. If it has errors, `ok` is false. */
export async function check(options: Options = {}): Promise<CheckResult> {
  const loaded = await loadConfig(sourceOf(options), chooseResolver(undefined));
  return asJson(checkJson(await findingsAtStart({ ...loaded, hosts: undefined })));
}

/** Traces a request, as `vhostd explain --json` does. A bad configuration rejects with a `ConfigError`. */
export async function explain(url: string | URL, options: ExplainOptions = {}): Promise<Explanation> {
  const source = sourceOf(options, ["via", "from", "method", "headers"]);
  const { via, from, method, headers = {} } = options;
  const isHost = ([name]: [string, string]): boolean => name.toLowerCase() === "host";
  const fields = Object.entries(headers);
  const header = fields.filter((field) => !isHost(field)).map((field) => field.join(": "));
  const asked = readQuestion(`${url}`, { via, from, method, header, host: fields.find(isHost)?.[1] });
  const resolver = chooseResolver(undefined);
  const config = configOrThrow(await loadConfig({ ...source, freePorts: [arrivalPort(asked)] }, resolver));
  return asJson(explanationJson(await trace(config, resolver, await locate(asked, config, resolver))));
}
