// The key pairs that the store has for a managed domain.
import { Failure } from "../../base/errors.ts";
import type { Issued, KeySpec } from "../model/acme.ts";
import type { KeyPair, PemFile } from "../model/tls.ts";
import { PemError, parsePem } from "../pem.ts";
import { authorityIn, KEY_TYPES, pairFile, readStoreFile } from "./certificate-store.ts";
import { pairIn } from "./key-pairs.ts";

export interface StoredPair extends KeyPair, Issued {}

/** Parses a pair's file. A pair that is among `known` is not checked again, which saves most of the work. */
export function parseStoredPair(path: string, bytes: Buffer, known: readonly KeyPair[] = []): StoredPair {
  const file: PemFile = { path, at: { file: path, line: 0 } };
  const pem = parsePem(bytes, file);
  const chain = pem.certificates.join("");
  const old = known.find(
    (each) => each.certificate.file === path && each.key === pem.key && each.chain === chain,
  );
  return { ...(old ?? pairIn(pem, file)), authority: authorityIn(bytes.toString("latin1")) };
}

/** Reads a domain's pairs. A damaged file counts as missing, and `onDamage` is told. An unreadable one throws a `Failure`. */
export function readStoredPairs(
  storeDir: string,
  name: string,
  known: readonly KeyPair[],
  onDamage?: (message: string) => void,
): StoredPair[] {
  return KEY_TYPES.flatMap((type) => {
    const path = pairFile(storeDir, name, type);
    const bytes = readStoreFile(path);
    try {
      const pair = bytes && parseStoredPair(path, bytes, known);
      if (pair && pair.certificate.keyType !== type) throw new Failure(`${path} holds another type of key`);
      return pair ?? [];
    } catch (error) {
      if (!(error instanceof PemError || error instanceof Failure)) throw error;
      onDamage?.(error.message);
      return [];
    }
  });
}

/**
 * Returns the pairs that clients are shown. A pair `inUse` stays until the store has another of its type, so damage to
 * the store takes no certificate away. A pair of a type that is no longer wanted serves until there is a wanted one.
 */
export function pairsToShow<Pair extends KeyPair>(
  stored: readonly Pair[],
  inUse: readonly Pair[],
  keys: readonly KeySpec[],
): readonly Pair[] {
  const pairs = KEY_TYPES.flatMap(
    (type) => [...stored, ...inUse].find(({ certificate }) => certificate.keyType === type) ?? [],
  );
  const wanted = pairs.filter(({ certificate }) => keys.some(({ type }) => type === certificate.keyType));
  return wanted.length > 0 ? wanted : pairs;
}
