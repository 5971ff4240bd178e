// This file keeps track of the pools that a configuration names, and of the lines whose meaning depends on them.
import { availableParallelism } from "node:os";
import { type BackendAddress, formatAddress } from "../../../../backend/backend.ts";
import { type Bytes, toText } from "../../../../base/bytes.ts";
import type { Position } from "../../../../base/position.ts";
import type { Definitions } from "../../../model/definitions.ts";
import { append, type Draft, type PoolKind, type ServerDraft } from "../../../model/draft.ts";
import { parseOrigin, splitOrigin, splitSocket } from "../../../model/proxy.ts";
import { AUTO, type Php, type PhpPool } from "../../../model/rules/php.ts";
import type { Layer } from "../../../model/rules/rules.ts";
import { DirectiveError, type Problems, quote } from "../../../problem.ts";
import { hostName, portNumber, splitPort } from "../../arguments/hosts.ts";
import { type Call, rootedPath } from "../../directive.ts";
import { findPhpFpm, INSTALL_ADVICE, iniFilesOf } from "./installation.ts";

export function phpOf(layer: Layer): Php {
  layer.php ??= {};
  return layer.php;
}

function poolAddress(word: string, call: Call): BackendAddress {
  const path = /^unix:(.+)$/is.exec(word)?.[1] ?? (word.startsWith("/") ? word : undefined);
  const [host, port] = path === undefined ? splitPort(word) : [];
  if (path !== undefined && !path.includes("|")) return { path: rootedPath(path, call) };
  if (host && port !== undefined && !word.includes("/"))
    return {
      host: hostName(host)
        .toLowerCase()
        .replace(/^\[|\]$/g, ""),
      port: portNumber(port),
    };
  throw new DirectiveError(
    `${quote(word)} is not the address of a pool`,
    "Write auto, or else HOST:PORT or unix:PATH as the pool's own listen line has it",
  );
}

function usePool(pool: PhpPool, layer: Layer, server: ServerDraft, definitions: Definitions): void {
  const hasAddress = "address" in pool;
  phpOf(layer).pool = pool;
  append(phpOf(server.layer), "namedPools", [hasAddress ? formatAddress(pool.address) : AUTO]);
  server.poolKind = hasAddress ? "address" : (server.poolKind ?? "auto");
  definitions.hasPhpFpm = true;
  definitions.hasPoolAddress ||= hasAddress;
}

/** Applies a `PhpFpm` line. */
export function choosePool(word: string, call: Call): void {
  const { layer, server, reader } = call;
  const { at } = call.statement;
  const { phpFpm, definitions } = reader.draft.globals;
  if (/^off$/i.test(word)) {
    phpOf(layer).pool = false;
  } else if (/^auto$/i.test(word)) {
    usePool({ own: phpFpm, at }, layer, server, definitions);
    reader.draft.autoPoolLine ??= at;
  } else {
    usePool({ address: poolAddress(word, call), at }, layer, server, definitions);
  }
}

/** Notes the pool in an `fcgi://` URL, so that the server's `.htaccess` files may choose it too. */
export function namePoolInUrl(written: Bytes, { server, overrides }: Call): void {
  const [socket, url] = splitSocket(written);
  if (!/^fcgi:/i.test(url) || overrides !== undefined) return;
  const address = socket === undefined ? parseOrigin(splitOrigin(url)[0]) : { path: toText(socket) };
  if (address) append(phpOf(server.layer), "namedPools", [formatAddress(address)]);
}

function poolKindOf({ hasPhpFpm, hasPoolAddress }: Definitions): PoolKind {
  if (!hasPhpFpm) return undefined;
  return hasPoolAddress ? "address" : "auto";
}

/** Calls `settle` with the kind of the server's pool. It waits until every line is read, since `PhpFpm` may come later. */
export function oncePoolsAreKnown(call: Call, settle: (kind: PoolKind) => void): void {
  const { draft } = call.reader;
  if (call.overrides === undefined) draft.phpLines.push({ server: call.server, settle });
  else settle(poolKindOf(draft.globals.definitions));
}

/** Finds PHP-FPM for `PhpFpm auto`. A `LoadModule` for PHP means `auto` too, if there is no `PhpFpm` line. */
function settleOwnPools(draft: Draft, problems: Problems, searchPath: string | undefined): void {
  const { main, phpModule, autoPoolLine } = draft;
  const { phpFpm, definitions, workers } = draft.globals;
  const isImplied = !definitions.hasPhpFpm && main.layer.php?.pool === undefined;
  const at: Position | undefined = autoPoolLine ?? (isImplied ? phpModule?.at : undefined);
  const file = at && findPhpFpm(searchPath, phpModule?.version);
  if (!file && autoPoolLine)
    problems.cannotServe(autoPoolLine, "PhpFpm auto needs PHP-FPM, which is not installed", INSTALL_ADVICE);
  if (!at || !file) return;
  phpFpm.file = file;
  phpFpm.iniFiles = iniFilesOf(file, phpFpm.iniPath);
  phpFpm.maxKeptConnections = Math.floor(
    phpFpm.maxChildren / 2 / (workers === "auto" ? availableParallelism() : workers),
  );
  if (!autoPoolLine) usePool({ own: phpFpm, at, isImplied: true }, main.layer, main, definitions);
}

/** Settles all that waited for the last line. `searchPath` is the `PATH` in which PHP-FPM is looked for. */
export function settlePhpLines(draft: Draft, problems: Problems, searchPath: string | undefined): void {
  const { phpLines, main, globals } = draft;
  settleOwnPools(draft, problems, searchPath);
  for (const { server, settle } of phpLines) {
    const inherited = server.layer.php?.pool === false ? undefined : main.poolKind;
    if (server === main) settle(poolKindOf(globals.definitions));
    else problems.inVhost(server.at, () => settle(server.poolKind ?? inherited));
  }
}

/** Returns the fix for a site that has PHP files and no pool. */
export function adviceToAddPool(): string {
  const line = 'the line "PhpFpm auto"';
  return findPhpFpm() ? `Add ${line}` : `${INSTALL_ADVICE}, and add ${line}`;
}
