// The store's layout, and the reading of it. docs/https.md describes the format, which every later release must open.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describeError, errorCode, Failure } from "../../base/errors.ts";
import type { RenewalState, Suggestion } from "../model/acme.ts";

export const STORE_VERSION = 1;
export const VERSION_FILE = "store.json";
/** The store's folders. None has the name of one of mod_md's, whose store may be in the same place. */
export const STORE_FOLDERS = ["account-keys", "certificates", "open-challenges"] as const;
export const KEY_TYPES = ["ec", "rsa"] as const;

/** The store is from a later release, so this one must neither read nor write it. */
export class NewerStore extends Failure {}

export function domainFolder(storeDir: string, name: string): string {
  return join(storeDir, "certificates", name);
}

/** Returns the file of a key and its chain. They share one, so that one rename replaces both. */
export function pairFile(storeDir: string, name: string, keyType: string): string {
  return join(domainFolder(storeDir, name), `${keyType}.pem`);
}

export function stateFile(storeDir: string, name: string): string {
  return join(domainFolder(storeDir, name), "state.json");
}

export function formatPairFile(authority: string, key: string, chain: string): string {
  return `Authority: ${authority}\n${key}${chain}`;
}

export function authorityIn(pairText: string): string | undefined {
  return /^Authority: (\S+)/m.exec(pairText)?.[1];
}

/** Returns undefined if there is no such file, and throws a `Failure` if it cannot be read. */
export function readStoreFile(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw new Failure(`Cannot read ${path}: ${describeError(error)}`);
  }
}

/** Parses a JSON object. Anything else gives an empty object. */
export function jsonFields(bytes: Buffer | undefined): Record<string, unknown> {
  try {
    return { ...JSON.parse(new TextDecoder().decode(bytes)) };
  } catch {
    return {};
  }
}

/** Returns the state of the version file. A damaged one is harmless, since every other file is checked as it is read. */
export function checkStoreVersion(storeDir: string): "missing" | "damaged" | "sound" {
  const bytes = readStoreFile(join(storeDir, VERSION_FILE));
  if (!bytes) return "missing";
  const { version } = jsonFields(bytes);
  if (Number(version) > STORE_VERSION) {
    throw new NewerStore(
      `The certificate store ${storeDir} has format version ${version}, from a newer vhostd, and this one knows only version ${STORE_VERSION}`,
    );
  }
  return version === STORE_VERSION ? "sound" : "damaged";
}

export const FRESH_STATE: RenewalState = {
  request: "",
  refusals: 0,
  outages: 0,
  retryAt: 0,
  failedValidations: [],
  suggestions: {},
};

/** Whether a value can be a count, or a time that `Date` can hold. */
const isWhole = (value: unknown): value is number =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) < 8e15;
const wholeOrZero = (value: unknown): number => (isWhole(value) ? value : 0);

/** Reads a domain's `state.json`. A missing or damaged field gets its initial value, as it only says when to try. */
export function readState(storeDir: string, name: string): RenewalState {
  const { request, refusals, outages, retryAt, error, failedValidations, suggestions } = jsonFields(
    readStoreFile(stateFile(storeDir, name)),
  );
  const isSound = ([, each]: [string, Suggestion | null]): boolean =>
    isWhole(each?.askAgainAt) && isWhole(each.renewAt ?? 0);
  return {
    request: typeof request === "string" ? request : "",
    refusals: wholeOrZero(refusals),
    outages: wholeOrZero(outages),
    retryAt: wholeOrZero(retryAt),
    error: typeof error === "string" ? error : undefined,
    failedValidations: Array.isArray(failedValidations) ? failedValidations.filter(isWhole) : [],
    suggestions: Object.fromEntries(Object.entries(suggestions ?? {}).filter(isSound)),
  };
}
