// The key pairs that the store has for a managed domain.
import { Failure } from "../../base/errors.ts";
import type { Issued, KeySpec } from "../model/acme.ts";
import type { KeyPair, PemFile } from "../model/tls.ts";
import { PemError, parsePem } from "../pem.ts";
import { authorityIn, KEY_TYPES, pairFile, readStoreFile } from "./certificate-store.ts";
import { pairIn } from "./key-pairs.ts";

export interface StoredPair extends KeyPair, Issued {}

/** `known` are pairs that have been checked already, which is most of the work. */
export function parseStoredPair(path: string, bytes: Buffer, known: readonly KeyPair[] = []): StoredPair {
  const file: PemFile = { path, at: { file: path, line: 0 } };
  const pem = parsePem(bytes, file);
  const chain = pem.certificates.join("");
  const old = known.find(
    (each) => each.certificate.file === path && each.key === pem.key && each.chain === chain,
  );
  return { ...(old ?? pairIn(pem, file)), authority: authorityIn(bytes.toString("latin1")) };
}

/** A file that is damaged counts as missing, and `onDamage` is told. One that cannot be read is a `Failure`. */
export function readStoredPairs(
  storeDir: string,
  name: string,
  known: (path: string) => readonly KeyPair[],
  onDamage: (message: string) => void,
): StoredPair[] {
  return KEY_TYPES.flatMap((type) => {
    const path = pairFile(storeDir, name, type);
    const bytes = readStoreFile(path);
    try {
      const pair = bytes && parseStoredPair(path, bytes, known(path));
      if (pair && pair.certificate.keyType !== type) throw new Failure(`${path} holds another type of key`);
      return pair ?? [];
    } catch (error) {
      if (!(error instanceof PemError || error instanceof Failure)) throw error;
      onDamage(error.message);
      return [];
    }
  });
}

/** Those that clients are shown. A pair of a type that is no longer wanted serves until there is another. */
export function pairsToShow(pairs: readonly StoredPair[], keys: readonly KeySpec[]): readonly StoredPair[] {
  const wanted = pairs.filter(({ certificate }) => keys.some(({ type }) => type === certificate.keyType));
  return wanted.length > 0 ? wanted : pairs;
}
