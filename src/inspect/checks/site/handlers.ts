// Mistakes in image maps, as-is files, and the scripts that `Action` and `Script` name.
import { ProtocolError } from "../../../backend/cgi/head.ts";
import { type Bytes, fsPath, toText } from "../../../base/bytes.ts";
import { errorCode, Failure } from "../../../base/errors.ts";
import { MIB, openRegularFile, readAndClose } from "../../../base/files.ts";
import { joinPath } from "../../../base/paths.ts";
import type { Config } from "../../../config/model/config.ts";
import { interpreterNamed, type ScriptInterpreter } from "../../../config/model/rules/handlers.ts";
import type { Rules } from "../../../config/model/rules/rules.ts";
import { Disk } from "../../../site/disk/disk.ts";
import { readHead } from "../../../site/handlers/as-is.ts";
import { faultOf, parseMap } from "../../../site/handlers/image-map/map-file.ts";
import { keepInTime } from "../../probes/allowance.ts";
import type { Check } from "../finding.ts";
import { entriesOf, rootsOf } from "./roots.ts";
import { scopesOf } from "./scopes.ts";
import { visit } from "./visitor.ts";

const MAX_FOLDERS = 2000;

/** Returns the endings, such as `.map`, that `AddHandler` or `AddType` gives to a handler. */
function endingsFor(name: ScriptInterpreter, { handlers, types }: Rules): Bytes[] {
  return [...[...handlers].map(([extension, handler]) => [extension, handler?.name]), ...types]
    .filter(([, written = ""]) => interpreterNamed(written) === name)
    .map(([extension]) => `.${extension}`);
}

function filesUnder(root: Bytes): Bytes[] {
  const files: Bytes[] = [];
  const folders = [root];
  for (const folder of folders) {
    keepInTime();
    for (const entry of entriesOf(folder)) {
      if (entry.isFile()) files.push(joinPath(folder, entry.name));
      if (entry.isDirectory() && folders.length < MAX_FOLDERS) folders.push(joinPath(folder, entry.name));
    }
  }
  return files;
}

/** Yields each readable file in a document root that its extension gives to a handler. */
function* filesFor(name: ScriptInterpreter, config: Config): Generator<[file: string, bytes: Buffer]> {
  const known = [...new Set(scopesOf(config).all.flatMap(({ rules }) => endingsFor(name, rules)))];
  if (known.length === 0) return;
  const disk = new Disk(config, () => undefined);
  for (const [root, servers] of rootsOf(config).servers) {
    for (const path of filesUnder(root)) {
      const hasOneOf = (endings: Bytes[]): boolean => endings.some((end) => path.toLowerCase().endsWith(end));
      if (!hasOneOf(known)) continue;
      if (!servers.some((server) => hasOneOf(endingsFor(name, disk.walk(server, path).rules)))) continue;
      try {
        yield [toText(path), readAndClose(openRegularFile(fsPath(path)), MIB)];
      } catch (error) {
        // `-t` may run with fewer rights than the server, and an as-is file may be large.
        if (!(error instanceof Failure) && errorCode(error) === undefined) throw error;
      }
    }
  }
}

export const brokenImageMap: Check = {
  code: "broken-image-map",
  severity: "warning",
  *find({ config }) {
    for (const [file, bytes] of filesFor("imap-file", config)) {
      const faults = parseMap(bytes).map(faultOf);
      const index = faults.findIndex(Boolean);
      if (index < 0) continue;
      yield {
        at: { file, line: index + 1 },
        message: `This line of the image map ${faults[index]}, so no click can use it`,
        fix: "Write the shape, the URL and the coordinates, as in: rect /page.html 0,0 40,30",
      };
    }
  },
};

export const brokenAsIs: Check = {
  code: "broken-as-is",
  severity: "warning",
  *find({ config }) {
    for (const [file, bytes] of filesFor("send-as-is", config)) {
      try {
        readHead(bytes);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        yield {
          at: { file, line: 1 },
          message: `This as-is file ${error.message}, so it gets 500`,
          fix: 'Begin it with headers such as "Status: 200 OK" and "Content-Type: text/html", and an empty line',
        };
      }
    }
  },
};

export const actionNoScript: Check = {
  code: "action-no-script",
  severity: "warning",
  *find(reach) {
    const useless = scopesOf(reach.config).neverUseful(
      ({ actions, methodScripts }) => [...actions.values(), ...methodScripts.values()],
      ({ server }, { script }) => {
        const home = reach.example(server);
        if (!home || script === undefined) return true;
        // A plain file refuses path info with 404, and a script takes it.
        const path = `${script}/x`.replace(/\?.*/s, "");
        return visit({ ...home, path }, server)?.refusal?.status !== 404;
      },
    );
    for (const [{ at, script = "" }] of useless) {
      yield {
        at,
        message: `No script is at the URL ${toText(script)}, so the requests that this line hands to it get 404`,
        fix: "Write the script's URL path and not its file name, and give it a ScriptAlias",
      };
    }
  },
};
