// Runs a server inside another program's process.
import { formatEndpoint } from "../base/address.ts";
import { chooseResolver } from "../base/dns/choose.ts";
import { type Loaded, loadConfig } from "../config/load.ts";
import { type Config, type Listen, STANDARD_ERROR, STANDARD_OUTPUT } from "../config/model/config.ts";
import type { Source } from "../config/read/source.ts";
import type { KeysInForce } from "../config/settle/key-pairs.ts";
import { isWildcardAddress } from "../config/settle/listens.ts";
import { loadWithFreePorts } from "../daemon/free-ports.ts";
import { type LoadedSnapshot, Supervisor } from "../daemon/supervisor.ts";
import type { Logger } from "../log/logger.ts";
import type { Sink } from "../log/sink.ts";
import { arriveAt } from "../tls/selection.ts";
import { configError, configOrThrow } from "./source.ts";
import type { Server } from "./types.ts";

export async function startServer(source: Source, logger: Logger | undefined): Promise<Server> {
  const ports: number[] = [];
  let latest: Loaded;
  async function read(keys?: KeysInForce): Promise<LoadedSnapshot> {
    const load = (freePorts: readonly number[]): Promise<Loaded> =>
      loadConfig({ ...source, freePorts }, chooseResolver(undefined), keys);
    latest = await loadWithFreePorts(ports, load);
    return { ...latest, hosts: undefined };
  }

  const loaded = await read();
  const supervisor = new Supervisor(
    { config: configOrThrow(loaded), hosts: undefined },
    {
      isSingleProcess: true,
      isDetached: false,
      isGenerated: true,
      read,
      openSink: (name) => (logger ? loggerSink(logger) : standardSink(name)),
      openLogger: logger && (() => logger),
    },
  );
  try {
    await supervisor.start(loaded);
  } catch (error) {
    await supervisor.stop();
    throw error;
  }

  const urls = (): string[] => supervisor.config.listens.map((listen) => urlOf(listen, supervisor.config));
  return {
    get url() {
      return urls()[0] as string;
    },
    get urls() {
      return urls();
    },
    async reload() {
      const { succeeded, problems, verdict } = await supervisor.reload();
      if (!succeeded) throw configError([...problems, verdict], latest);
    },
    close: () => supervisor.stop(),
  };
}

function urlOf({ address, port }: Listen, config: Config): string {
  const local = { address: isWildcardAddress(address) ? "127.0.0.1" : address, port };
  return `${arriveAt(config, local).isTls ? "https" : "http"}://${formatEndpoint(local)}/`;
}

function sinkThatCalls(write: (lines: Buffer) => void): Sink {
  return { write: (lines) => void write(lines), close: async () => undefined };
}

/** Passes each line of a text access log to the logger, as the message of an `info` record. */
function loggerSink(logger: Logger): Sink {
  return sinkThatCalls((lines) => {
    for (const line of lines.toString().match(/[^\n]+/g) ?? []) logger.info("%s", line);
  });
}

/** Writes to a standard stream without listening for its errors, which are the host program's to handle. */
function standardSink(name: string): Sink | undefined {
  if (name === STANDARD_OUTPUT) return sinkThatCalls((lines) => process.stdout.write(lines));
  return name === STANDARD_ERROR ? sinkThatCalls((lines) => process.stderr.write(lines)) : undefined;
}
