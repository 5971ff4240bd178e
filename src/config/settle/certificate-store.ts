// The store's layout, and the reading of it. docs/https.md describes the format, which every later release must open.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describeError, errorCode, Failure } from "../../base/errors.ts";
import type { RenewalState, Suggestion } from "../model/acme.ts";

export const STORE_VERSION = 1;
export const VERSION_FILE = "store.json";
/** None is a folder of mod_md, whose store may be in the same place. */
export const STORE_FOLDERS = ["account-keys", "certificates", "open-challenges"] as const;
export const KEY_TYPES = ["ec", "rsa"] as const;

/** This release must neither read nor write such a store. */
export class UnknownStoreVersion extends Failure {}

export function domainFolder(storeDir: string, name: string): string {
  return join(storeDir, "certificates", name);
}

/** The key and its chain share a file, so that one rename replaces both. */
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

/** Undefined if there is no such file. */
export function readStoreFile(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw new Failure(`Cannot read ${path}: ${describeError(error)}`);
  }
}

/** What is no JSON object counts as an empty one. */
export function jsonFields(bytes: Buffer | undefined): Record<string, unknown> {
  try {
    return { ...JSON.parse(new TextDecoder().decode(bytes)) };
  } catch {
    return {};
  }
}

/** Returns whether the store has been made yet. */
export function checkStoreVersion(storeDir: string): boolean {
  const path = join(storeDir, VERSION_FILE);
  const bytes = readStoreFile(path);
  if (!bytes) return false;
  const { version } = jsonFields(bytes);
  if (version === STORE_VERSION) return true;
  throw new UnknownStoreVersion(
    typeof version === "number" && version > STORE_VERSION
      ? `The certificate store ${storeDir} has format version ${version}, from a newer vhostd, and this one knows only version ${STORE_VERSION}`
      : `${path} does not give the certificate store's format version`,
  );
}

export const FRESH_STATE: RenewalState = {
  request: "",
  refusals: 0,
  outages: 0,
  retryAt: 0,
  failedValidations: [],
  suggestions: {},
};

/** Whether it can be a count, or a time that `Date` can hold. */
const isWhole = (value: unknown): value is number =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) < 8e15;
const wholeOrZero = (value: unknown): number => (isWhole(value) ? value : 0);

/** A field that is missing or damaged has its first value: the state only says when to try. */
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
