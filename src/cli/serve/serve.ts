import { resolve } from "node:path";
import { describeError } from "../../base/errors.ts";
import { version } from "../../base/package.ts";
import { allServers, type Config, STANDARD_ERROR } from "../../config/model/config.ts";
import type { Source } from "../../config/read/source.ts";
import type { KeysInForce } from "../../config/settle/key-pairs.ts";
import { loadWithFreePorts } from "../../daemon/free-ports.ts";
import { leaveStartFolder } from "../../daemon/start-folder.ts";
import { listening, Supervisor } from "../../daemon/supervisor.ts";
import { KIND_NAMES } from "../../inspect/words/servers.ts";
import type { Flags } from "../arguments.ts";
import { painter, print, printError, widest } from "../output.ts";
import { configOrFail, load, sourceOf } from "../source.ts";
import { detach, isDetached, reportToParent } from "./detach.ts";
import { exampleUrls } from "./example-urls.ts";
import { type HandOver, handlersFor } from "./signals.ts";
import { notifyFailure, notifyReady } from "./systemd.ts";

const MAX_URLS = 8;

export async function serve(flags: Flags, handOver: HandOver): Promise<number> {
  if (flags.daemon && !isDetached()) {
    print(await detach());
    return 0;
  }
  process.title = ["vhostd", ...process.argv.slice(2)].join(" ");
  try {
    const hosts = flags.hosts && resolve(flags.hosts);
    const source = sourceOf(flags);
    // Piped logs and `%{ENV:NAME}` see the variables of `envvars` too.
    Object.assign(process.env, source.env);
    const { config, supervisor } = await start({ ...flags, hosts }, source, handOver);
    await announce(config, supervisor, flags.daemon ?? false);
  } catch (error) {
    if (flags.daemon) await reportToParent(false, describeError(error));
    await notifyFailure(describeError(error));
    throw error;
  }
  // From here on, only a signal ends the process.
  return new Promise(() => undefined);
}

/** Starts a server and hands it the signals. It resolves once the server listens. */
export async function start(
  flags: Flags,
  source: Source,
  handOver: HandOver,
): Promise<{ config: Config; supervisor: Supervisor }> {
  const ports: number[] = [];
  const read = (keys?: KeysInForce) =>
    loadWithFreePorts(ports, (freePorts) => load(flags, { ...source, freePorts }, keys));
  const loaded = await read();
  const config = configOrFail(loaded);
  const supervisor: Supervisor = new Supervisor(
    { config, hosts: loaded.hosts },
    {
      isSingleProcess: flags.single ?? false,
      isDetached: flags.daemon ?? false,
      isGenerated: source.text !== undefined,
      read,
      controls: {
        status: () => supervisor.status(),
        reload: () => supervisor.reload(),
        "graceful-stop": () => handlers.stopGracefully().then(() => true),
      },
    },
  );
  const started = supervisor.start(loaded);
  const handlers = handlersFor(supervisor, started);
  handOver(handlers);
  // In the foreground, WINCH only means that the terminal was resized.
  if (flags.daemon) process.on("SIGWINCH", handlers.stopGracefully);
  try {
    await started;
  } catch (error) {
    await supervisor.stop();
    throw error;
  }
  leaveStartFolder();
  notifyReady("Serving requests").catch((error) =>
    supervisor.log().warn("Cannot tell systemd that the server is ready: %s.", describeError(error)),
  );
  return { config, supervisor };
}

async function announce(config: Config, supervisor: Supervisor, isDaemon: boolean): Promise<void> {
  const servers = allServers(config);
  const shown = servers.filter(({ kind }) => kind !== "default").slice(0, MAX_URLS);
  const examples = await exampleUrls(config, shown);
  const urls = examples.flatMap(({ url }) => url ?? []);
  const headline = `vhostd ${version()} is listening on ${listening(config)}`;
  const isInteractive = process.stderr.isTTY && !isDaemon;
  if (!isInteractive || config.main.settings.errorLog.name !== STANDARD_ERROR)
    supervisor.log().info({ urls }, "%s.", headline);
  if (isDaemon) await reportToParent(true, `${headline}, as process ${process.pid}.`);
  if (!isInteractive) return;
  const paint = painter(process.stderr);
  const rows = examples.map(
    ({ server, url, command }) =>
      `  ${paint((url ?? command).padEnd(widest(urls)), "cyan")}  ${paint(KIND_NAMES[server.kind], "dim")}`,
  );
  const more =
    servers.length > shown.length
      ? [paint(`  and ${servers.length - shown.length} more: vhostd -S lists them`, "dim")]
      : [];
  printError("", `${paint(headline, "bold")}. Try:`, "", ...rows, ...more, "");
}
