// Which servers belong to which managed domain, and what the store has for each.
import { join, resolve } from "node:path";
import { obtain } from "../../base/collections.ts";
import { Failure } from "../../base/errors.ts";
import type { Position } from "../../base/position.ts";
import { certifiableName, isEmailAddress, nameOrWildcard } from "../directives/arguments/acme.ts";
import { DOMAIN_DEFAULTS } from "../directives/server/acme.ts";
import {
  type AcmeDraft,
  type ChallengeType,
  type DomainDraft,
  type ManagedDomain,
  type Stored,
  wildcardFor,
} from "../model/acme.ts";
import type { Draft, ServerDraft } from "../model/draft.ts";
import type { KeyPair } from "../model/tls.ts";
import { formatPosition, type Problems } from "../problem.ts";
import {
  checkStoreVersion,
  FRESH_STATE,
  KEY_TYPES,
  NewerStore,
  pairFile,
  readState,
  VERSION_FILE,
} from "./certificate-store.ts";
import type { KeysInForce } from "./key-pairs.ts";
import { pairsToShow, readStoredPairs } from "./stored-pairs.ts";

/** Let's Encrypt's limit for one certificate. */
const MAX_NAMES = 100;

export interface Membership {
  readonly domainOf: ReadonlyMap<ServerDraft, ManagedDomain>;
  /** The key pairs of the certificates that the domains have in the store. */
  readonly keyPairs: readonly KeyPair[];
}

/** Sets `globals.acme`, and returns which domain each server belongs to. Reads the store, and never writes it. */
export function settleAcme(
  draft: Draft,
  problems: Problems,
  inForce: KeysInForce | undefined,
  speaksTls: (server: ServerDraft) => boolean,
): Membership {
  const { acme, main, globals } = draft;
  const domainOf = new Map<ServerDraft, ManagedDomain>();
  // The store is needed even with no domain, since a server must take ownership of it before it gives up root.
  if (!acme) return { domainOf, keyPairs: [] };
  const storeDir = acme.storeDir ?? resolve(globals.serverRoot, "md");
  const store = new StoreReader(storeDir, main.lines.get("MDStoreDir"), problems, inForce);
  const members = findMembers(draft, acme, problems);
  const domains = new Map<string, ManagedDomain>();
  for (const own of acme.domains) {
    const servers = members.get(own) ?? [];
    const layers = [main, ...servers].map((server) => acme.options.get(server));
    const options = {
      ...DOMAIN_DEFAULTS,
      ...Object.assign({}, ...layers),
      ...own.options,
    } as typeof DOMAIN_DEFAULTS;
    // As in mod_md, a name that only a plain vhost has needs no certificate.
    const secure = servers.filter((server) => server === main || speaksTls(server));
    const names = [...new Set([...own.names, ...(options.addsMembers ? secure.flatMap(namesOf) : [])])];
    const [name = ""] = names;
    const staticFiles = own.certificateFiles.map((certificate, index) => ({
      certificate,
      key: own.keyFiles[index] ?? certificate,
    }));
    if (names.length > MAX_NAMES && staticFiles.length === 0)
      problems.error(
        own.at,
        `${name} has ${names.length} names, and a certificate can have ${MAX_NAMES}`,
        "Split it",
      );
    const admins = [...servers, main].map(
      ({ settings }) => settings.serverAdmin?.replace(/^mailto:/, "") ?? "",
    );
    const domain: ManagedDomain = {
      ...options,
      name,
      names,
      at: own.at,
      contact: options.contact ?? admins.find(isEmailAddress),
      challenges: options.challenges ?? possibleChallenges(draft, acme),
      staticFiles,
      isUsed: servers.length > 0,
      stored: store.read(name, own.at, options.keys),
    };
    domains.set(name, domain);
    for (const server of servers) {
      domainOf.set(server, domain);
      // Findings about the server's certificate point at the line that names its file.
      if (staticFiles[0]) server.lines.set("SSLCertificateFile", staticFiles[0].certificate.at);
    }
  }
  globals.acme = { storeDir, domains };
  return { domainOf, keyPairs: store.keyPairs };
}

/** Returns the names in the server's own lines that a certificate can have. */
function namesOf({ name, serverAliases }: ServerDraft): string[] {
  return [name ?? "", ...serverAliases].flatMap((each) => certifiableName(each) ?? []);
}

/** Returns the servers of each domain. A wildcard takes only the servers that no domain names exactly. */
function findMembers(
  { main, vhosts }: Draft,
  acme: AcmeDraft,
  problems: Problems,
): Map<DomainDraft, ServerDraft[]> {
  const byName = new Map<string, DomainDraft>();
  for (const domain of acme.domains) {
    for (const name of domain.names) {
      const first = obtain(byName, name, () => domain);
      if (first !== domain)
        problems.error(
          domain.at,
          `${name} is also in the MDomain at ${formatPosition(first.at)}`,
          "Remove one",
        );
    }
  }
  const members = new Map<DomainDraft, ServerDraft[]>();
  for (const server of [...vhosts, main]) {
    const written = [server.name ?? "", ...(acme.matchesAliases ? server.serverAliases : [])];
    const names = written.flatMap((name) => nameOrWildcard(name) ?? []);
    const exact = names.flatMap((name) => byName.get(name) ?? []);
    const [domain, other] = new Set(
      exact.length > 0 ? exact : names.flatMap((name) => byName.get(wildcardFor(name)) ?? []),
    );
    if (!domain || (server === main && !(acme.managesMain ?? !members.has(domain)))) continue;
    if (other) {
      const message = `The server at ${formatPosition(server.at)} has names of this MDomain and of the one at ${formatPosition(domain.at)}`;
      problems.error(other.at, message, "Put all of a server's names in one MDomain");
    }
    obtain(members, domain, () => []).push(server);
  }
  return members;
}

/** Returns the types of challenge whose ports the configuration listens on. */
function possibleChallenges({ listens, main }: Draft, { ports }: AcmeDraft): ChallengeType[] {
  const open = listens.length > 0 ? listens.map(({ port }) => port) : [main.portStatement ?? main.port ?? 80];
  const ways = [
    ["http-01", ports.http],
    ["tls-alpn-01", ports.https],
  ] as const;
  return ways.flatMap(([type, port]) => (port !== undefined && open.includes(port) ? type : []));
}

/** Reads what the store has for each domain. A store of a newer version is an error, and any other fault a warning. */
class StoreReader {
  readonly keyPairs: KeyPair[] = [];
  private readonly storeDir: string;
  private readonly at: Position | undefined;
  private readonly problems: Problems;
  private readonly inForce: KeysInForce | undefined;
  private isOpen: boolean | undefined = undefined;

  constructor(
    storeDir: string,
    at: Position | undefined,
    problems: Problems,
    inForce: KeysInForce | undefined,
  ) {
    this.storeDir = storeDir;
    this.at = at;
    this.problems = problems;
    this.inForce = inForce;
  }

  read(name: string, at: Position, keys: ManagedDomain["keys"]): Stored {
    const { storeDir } = this;
    const inUse = KEY_TYPES.flatMap(
      (type) => this.inForce?.keyPairs.get(pairFile(storeDir, name, type)) ?? [],
    );
    const onDamage = (message: string): void =>
      this.warn(at, message, "The running server orders a new certificate in its place");
    this.isOpen ??= this.attempt(at, () => this.checkVersion(at)) ?? false;
    const found = this.isOpen
      ? this.attempt(at, () => ({
          pairs: readStoredPairs(storeDir, name, inUse, onDamage),
          state: readState(storeDir, name),
        }))
      : undefined;
    const fallbacks = inUse.map((pair) => ({ ...pair, authority: undefined }));
    const pairs = pairsToShow(found?.pairs ?? [], fallbacks, keys);
    this.keyPairs.push(...pairs);
    const issued = pairs.map(({ certificate, authority }) => ({ certificate, authority }));
    return { issued, state: found?.state ?? FRESH_STATE, isUnreadable: !found };
  }

  private checkVersion(at: Position): true {
    if (checkStoreVersion(this.storeDir) === "damaged") {
      const message = `${join(this.storeDir, VERSION_FILE)} does not give the certificate store's format version`;
      this.warn(this.at ?? at, message, "Delete it. The running server writes it again");
    }
    return true;
  }

  /** Returns what `read` returns, or undefined once its failure has been reported. */
  private attempt<Result>(at: Position, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const fix = "Run the vhostd that wrote it, or name another MDStoreDir";
      if (error instanceof NewerStore) this.problems.cannotServe(this.at ?? at, error.message, fix);
      else this.warn(at, error.message, "Run vhostd as the store's owner, or as root");
      return undefined;
    }
  }

  private warn(at: Position, message: string, fix: string): void {
    this.problems.add({ code: "acme-store", severity: "warning", at, message, fix });
  }
}
