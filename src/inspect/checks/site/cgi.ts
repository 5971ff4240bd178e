// These checks find CGI scripts that will not run.

import { type Stats, statSync } from "node:fs";
import { findStartFault, readStart, type StartFault } from "../../../backend/cgi/executable.ts";
import { findIdentity } from "../../../backend/programs/identity.ts";
import { isKnown } from "../../../base/accounts.ts";
import { type Bytes, fsPath, toText } from "../../../base/bytes.ts";
import { setFirst } from "../../../base/collections.ts";
import { errorCode } from "../../../base/errors.ts";
import { folderOf, joinPath, shortPath } from "../../../base/paths.ts";
import type { Position } from "../../../base/position.ts";
import { remembered } from "../../../base/remembered.ts";
import { allServers, type Config } from "../../../config/model/config.ts";
import { Option } from "../../../config/model/rules/permissions.ts";
import type { Alias } from "../../../config/model/site.ts";
import { CGI_HANDLER } from "../../../site/handlers/cgi/cgi.ts";
import { keepInTime } from "../../probes/allowance.ts";
import { scriptUserOf } from "../../words/backends.ts";
import { lineOf } from "../../words/servers.ts";
import type { Check, Found } from "../finding.ts";
import { entriesOf } from "./roots.ts";
import { findScriptFaults, type Visit } from "./scripts.ts";

/** At most this many files are looked at in each `ScriptAlias` folder. */
const MAX_FILES = 200;
const SCRIPT_NAME = /^[^.].*\.(cgi|pl|py|rb|sh)$/s;
const ANYONE_MAY_EXECUTE = 0o111;

function statOf(path: Bytes): Stats | undefined {
  try {
    return statSync(fsPath(path));
  } catch {
    return undefined;
  }
}

/** Returns whom root would run scripts as. It is undefined for any other user, and if the accounts are unknown here. */
const identityOf = remembered(({ user, group }: Config) => {
  const isUnknown = (user && !isKnown("user", user.name)) || (group && !isKnown("group", group.name));
  return process.getuid?.() !== 0 || isUnknown ? undefined : findIdentity(user?.name, group?.name);
});

/** Root may execute nearly anything, so for root the file's mode is compared with the user that scripts run as. */
function findModeFault({ mode, uid, gid }: Stats, config: Config): StartFault | undefined {
  const user = identityOf(config);
  if (!user) return undefined;
  const shift = uid === user.uid ? 6 : [user.gid, ...user.groups].includes(gid) ? 3 : 0;
  if ((mode >> shift) & 1) return undefined;
  return { cause: `may not be executed by ${scriptUserOf(config)}`, fix: "Give it mode 755 with chmod" };
}

/** Returns the finding for a script that cannot start. Data files and libraries, which often lie among scripts, get none. */
function checkScript(file: Bytes, at: Position, config: Config): Found[] {
  keepInTime();
  const stats = statOf(file);
  if (!stats?.isFile()) return [];
  if (!(stats.mode & ANYONE_MAY_EXECUTE) && !readStart(file)?.startsWith("#!")) return [];
  const fault = findStartFault(file) ?? findModeFault(stats, config);
  return fault
    ? [{ at, message: `The script ${shortPath(toText(file))} ${fault.cause}`, fix: fault.fix }]
    : [];
}

/** Returns the `ScriptAlias` lines of a configuration in which CGI is on. */
function scriptAliasesOf(config: Config): Alias[] {
  if (!config.main.lookupDefaults.hasCgi) return [];
  const lists = new Set(allServers(config).map(({ lists }) => lists.aliases));
  return [...new Set([...lists].flat())].filter(({ isScript, from }) => isScript && typeof from === "string");
}

/** Returns whether a folder or a file is missing. A path that leads through a file is a script with its path info. */
function isMissing(path: Bytes): boolean {
  try {
    statSync(fsPath(path));
    return false;
  } catch (error) {
    return errorCode(error) === "ENOENT";
  }
}

export const cgiMissing: Check = {
  code: "cgi-missing",
  severity: "note",
  *find({ config }) {
    for (const { at, from, folder } of scriptAliasesOf(config).filter(({ folder }) => isMissing(folder))) {
      const message = `There is no ${shortPath(toText(folder))}, so every URL under ${toText(`${from}`)} gets 404`;
      yield { at, message, fix: "Correct the path, or remove the line" };
    }
  },
};

/** Returns whether the rules take a visited file for a CGI script, and let it run. */
function mayRun({ context: { original, rules } }: Visit): boolean {
  return original?.contentHandler === CGI_HANDLER && (rules.options & Option.execCgi) !== 0;
}

export const cgiCannotStart: Check = {
  code: "cgi-cannot-start",
  severity: "warning",
  *find(reach) {
    const { config } = reach;
    const lines = new Map<Bytes, Position>();
    for (const { at, folder } of scriptAliasesOf(config)) {
      const files = entriesOf(folder)
        .slice(0, MAX_FILES)
        .map(({ name }) => joinPath(folder, name));
      for (const file of [folder, ...files]) setFirst(lines, file, at);
    }
    if (config.main.lookupDefaults.hasCgi) {
      const isBroken = (visit: Visit): boolean =>
        mayRun(visit) && checkScript(visit.file, visit.server.at, config).length > 0;
      for (const { file, server } of findScriptFaults(reach, SCRIPT_NAME, isBroken))
        setFirst(lines, file, lineOf(server, "DocumentRoot"));
    }
    for (const [file, at] of lines) yield* checkScript(file, at, config);
  },
};

export const cgiNotRun: Check = {
  code: "cgi-not-run",
  severity: "warning",
  *find(reach) {
    const isSent = ({ context, file }: Visit): boolean =>
      context.served === file && file.endsWith(".cgi") && readStart(file)?.startsWith("#!") === true;
    const lacksOption = ({ context: { refusal, rules } }: Visit): boolean =>
      refusal?.module === "cgi" && !(rules.options & Option.execCgi);
    for (const visit of findScriptFaults(reach, SCRIPT_NAME, (each) => isSent(each) || lacksOption(each))) {
      const { server, file, example, context } = visit;
      const [result, lines] = isSent(visit)
        ? ["has no handler, so its text is sent", "AddHandler cgi-script .cgi and Options +ExecCGI"]
        : ["gets 403, because Options has no ExecCGI", "Options +ExecCGI"];
      yield {
        at: context.refusal?.at ?? lineOf(server, "DocumentRoot"),
        message: `The script ${shortPath(toText(file))} ${result}`,
        fix: `To run it, write ${lines} in <Directory ${toText(folderOf(file))}>`,
        example,
      };
    }
  },
};
