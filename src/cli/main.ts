#!/usr/bin/env node
import { errorCode, Failure } from "../base/errors.ts";
import { escapeControls } from "../base/escape.ts";
import { version } from "../base/package.ts";
import { type Invocation, readArguments } from "./arguments.ts";
import { finish, print, printError } from "./output.ts";
import { holdSignals } from "./serve/signals.ts";
import { HELP, USAGE, UsageError } from "./usage.ts";

/** Runs a command, and returns its exit status. Each command loads only its own modules, so that it starts quickly. */
async function run({ command, operand, flags }: Invocation): Promise<number> {
  switch (command) {
    case "start": {
      const signals = holdSignals();
      return (await import("./serve/serve.ts")).serve(flags, signals);
    }
    case "serve":
      return (await import("./serve/serve-folder.ts")).serveFolder(operand, flags);
    case "explain":
      return (await import("./explain/explain.ts")).explainCommand(operand, flags);
    case "diff":
      return (await import("./commands/diff.ts")).diffCommand(flags);
    case "check":
      return (await import("./commands/check.ts")).check(flags);
    case "servers":
      return (await import("./commands/servers.ts")).listServers(flags);
    case "signal":
      if (flags.signal === "start" && !flags.json) {
        const signals = holdSignals();
        return (await import("./commands/control.ts")).startServer(flags, signals);
      }
      return (await import("./commands/control.ts")).signalServer(flags);
    case "init":
      if (flags.production)
        return (await import("./production/init.ts")).initProduction(operand ?? flags.root ?? ".", flags);
      return (await import("./commands/init.ts")).init(operand ?? flags.root ?? ".");
    case "directives":
      print((await import("../config/reference.ts")).referenceText().trimEnd());
      return 0;
    case "modules":
      return (await import("./commands/about.ts")).listModules(flags);
    case "settings":
      return (await import("./commands/about.ts")).printSettings(flags);
    case "version":
      print(`vhostd ${version()}`);
      return 0;
    case "help":
      print(HELP);
      return 0;
  }
}

// A reader that leaves early, as in `vhostd -S | head`, is no error. Any other failure to write is.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (errorCode(error) !== "EPIPE") process.exitCode = 1;
  });
}

async function main(): Promise<void> {
  try {
    await finish(await run(readArguments(process.argv.slice(2))));
  } catch (error) {
    if (error instanceof UsageError) printError(`vhostd: ${escapeControls(error.message)}.`, USAGE);
    else if (error instanceof Failure) printError(...error.message.split("\n").map(escapeControls));
    else throw error;
    await finish(error instanceof UsageError ? 2 : 1);
  }
}

void main();
