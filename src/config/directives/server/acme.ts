// The directives of mod_md, for certificates that vhostd gets by ACME.
import { obtain } from "../../../base/collections.ts";
import {
  AcmeDraft,
  type DomainDraft,
  type DomainOptions,
  isWildcardName,
  type OwnOptions,
} from "../../model/acme.ts";
import { PemError, readPem } from "../../pem.ts";
import { DirectiveError, quote, Unsupported } from "../../problem.ts";
import {
  accountBinding,
  authorityUrl,
  DEFAULT_KEY,
  domainName,
  duration,
  isEmailAddress,
  keySpecs,
  LETS_ENCRYPT,
  readAccountBinding,
  renewWindow,
} from "../arguments/acme.ts";
import { integer, keyword, onOff } from "../arguments/values.ts";
import {
  type Args,
  type Call,
  type Directive,
  type DirectiveGroup,
  ONE,
  ONE_OR_MORE,
  rootedPath,
  SERVER,
} from "../directive.ts";
import { UNUSED_ACME } from "../ignored/acme.ts";

export const DOMAIN_DEFAULTS: DomainOptions = {
  authorities: [LETS_ENCRYPT],
  trusted: undefined,
  contact: undefined,
  isAgreed: false,
  binding: undefined,
  challenges: undefined,
  keys: [DEFAULT_KEY],
  renewWindow: undefined,
  usesRenewalInfo: true,
  renewMode: "auto",
  retryDelay: 5000,
  requireHttps: "off",
  addsMembers: true,
  notifyCommand: undefined,
};

function acmeDraft({ reader: { draft } }: Call): AcmeDraft {
  draft.acme ??= new AcmeDraft();
  return draft.acme;
}

/** Returns the options that a line sets: those of the `<MDomainSet>` around it, or else those of its server. */
function optionsAt(call: Call): OwnOptions {
  const acme = acmeDraft(call);
  return acme.open?.options ?? obtain(acme.options, call.server, () => ({}));
}

/** Returns the draft, for a line that is an error inside `<MDomainSet>`. */
function outsideSet(call: Call): AcmeDraft {
  const acme = acmeDraft(call);
  if (!acme.open) return acme;
  throw new DirectiveError(
    `${call.statement.name} cannot stand inside <MDomainSet>`,
    "Close that section first",
  );
}

const isMode = (word: string): boolean => /^(auto|manual)$/i.test(word);

function addMembers(words: readonly string[], names: Set<string>, options: OwnOptions): void {
  for (const word of words) {
    if (isMode(word)) options.addsMembers = word.toLowerCase() === "auto";
    else names.add(domainName(word));
  }
}

/** Reads an `MDomain` line, or an `<MDomainSet>` with the lines in it. */
function addDomain(words: Args, call: Call): void {
  const acme = outsideSet(call);
  const domain: DomainDraft = {
    names: new Set(),
    at: call.statement.at,
    options: {},
    certificateFiles: [],
    keyFiles: [],
  };
  addMembers(words, domain.names, domain.options);
  if (domain.names.size === 0) throw new DirectiveError("This names no domain");
  acme.open = domain;
  try {
    call.reader.run(call.statement.children, call);
  } finally {
    acme.open = undefined;
  }
  checkDomain(domain);
  acme.domains.push(domain);
}

function checkDomain({ names, certificateFiles, keyFiles }: DomainDraft): void {
  if (certificateFiles.length !== keyFiles.length)
    throw new DirectiveError("The domain needs one MDCertificateKeyFile for each MDCertificateFile");
  const wildcard = [...names].find(isWildcardName);
  if (wildcard && certificateFiles.length === 0) {
    throw new Unsupported(
      `${quote(wildcard)} needs the challenge dns-01, which vhostd does not answer`,
      "List the names, or get a wildcard certificate with certbot and name it with MDCertificateFile",
    );
  }
}

function addFile(list: "certificateFiles" | "keyFiles"): Directive["apply"] {
  return ([word], call) => {
    const { name, at } = call.statement;
    const { open } = acmeDraft(call);
    if (!open)
      throw new DirectiveError(
        `${name} can stand only inside <MDomainSet>`,
        `In a vhost, write SSL${name.slice(2)}`,
      );
    open[list].push({ path: rootedPath(word, call), at });
  };
}

/** Parses `MDNotifyCmd`. A program without a slash is looked for in `PATH`. */
function notifyCommand([program, ...args]: Args, call: Call): string[] | undefined {
  if (/^off$/i.test(program)) return undefined;
  return [program.includes("/") ? rootedPath(program, call) : program, ...args];
}

function mapPort(word: string, call: Call): void {
  const [, outer, local = ""] = /^(https?|80|443):(.+)$/i.exec(word) ?? [];
  if (!outer)
    throw new DirectiveError(`${quote(word)} is not a mapping`, "Write http:8080, https:8443 or http:-");
  const scheme = /^(http|80)$/i.test(outer) ? "http" : "https";
  outsideSet(call).ports[scheme] = local === "-" ? undefined : integer(local, 1, 65535);
}

function challengeTypes(words: Args): OwnOptions["challenges"] {
  const named = words.map((word) => keyword(word, ["http-01", "tls-alpn-01", "dns-01"]));
  const types = named.flatMap((type) => (type === "dns-01" ? [] : type));
  if (types.length > 0) return types;
  throw new Unsupported("vhostd does not answer the challenge dns-01", "Write http-01 or tls-alpn-01");
}

function trustedRoots(word: string, call: Call): string | undefined {
  if (word === "none") return undefined;
  const file = { path: rootedPath(word, call), at: call.statement.at };
  try {
    const { certificates } = readPem(file);
    if (certificates.length === 0) throw new PemError(file, `${file.path} holds no certificate`);
    return certificates.join("");
  } catch (error) {
    throw error instanceof PemError ? new Unsupported(error.message, error.fix) : error;
  }
}

function directive(
  name: string,
  syntax: string,
  help: string,
  apply: Directive["apply"],
  rest: Partial<Directive> = {},
): Directive {
  return { name, syntax, takes: ONE, contexts: SERVER, inheritance: "none", help, apply, ...rest };
}

/** Declares a directive that sets some of a domain's options. */
function option(
  name: string,
  syntax: string,
  help: string,
  read: (words: Args, call: Call) => OwnOptions,
  rest?: Partial<Directive>,
): Directive {
  return directive(
    name,
    syntax,
    help,
    (words, call) => void Object.assign(optionsAt(call), read(words, call)),
    rest,
  );
}

const MANY = { takes: ONE_OR_MORE };
const readMode = ([word]: Args): OwnOptions => ({ renewMode: keyword(word, ["auto", "always", "manual"]) });

export const acme: DirectiveGroup = {
  title: "Certificates by ACME",
  directives: [
    directive(
      "MDomain",
      "NAME ... [auto|manual]",
      "Names that share a certificate, which vhostd gets and renews. It goes to each server that has one of the names and speaks TLS, in place of any `SSLCertificateFile`.",
      addDomain,
      MANY,
    ),
    directive("<MDomainSet>", "NAME ...", "An `MDomain` whose MD lines hold for it alone.", addDomain, MANY),
    directive("<MDomain>", "NAME ...", "The same as `<MDomainSet>`.", addDomain, MANY),
    directive(
      "MDMember",
      "NAME ...",
      "More names for the `<MDomainSet>` around it.",
      (words, call) => {
        const { open } = acmeDraft(call);
        if (!open && !words.every(isMode))
          throw new DirectiveError(
            "MDMember names a member only inside <MDomainSet>",
            "Add the name to MDomain",
          );
        addMembers(words, open?.names ?? new Set(), optionsAt(call));
      },
      MANY,
    ),
    option(
      "MDMembers",
      "auto|manual",
      "Whether the other names of a server that has one of a domain's names join its certificate. Patterns never do, nor the names of a vhost without TLS.",
      ([word]) => ({ addsMembers: keyword(word, ["auto", "manual"]) === "auto" }),
      { default: "auto" },
    ),
    directive(
      "MDMatchNames",
      "all|servernames",
      "Whether a `ServerAlias` too ties a server to a domain.",
      ([word], call) => {
        outsideSet(call).matchesAliases = keyword(word, ["all", "servernames"]) === "all";
      },
      { default: "all" },
    ),
    directive(
      "MDBaseServer",
      "On|Off",
      "Whether the main server can belong to a domain.",
      ([word], call) => {
        outsideSet(call).managesMain = onOff(word);
      },
      { default: "On for a domain that no vhost belongs to" },
    ),
    option(
      "MDCertificateAgreement",
      "accepted",
      "Accepts the authority's terms of service. Without it, nothing is ordered.",
      // Early versions of mod_md took the URL of the terms of service in place of "accepted".
      ([word]) => ({ isAgreed: /^https?:\/\//.test(word) || keyword(word, ["accepted"]) === "accepted" }),
    ),
    option(
      "MDContactEmail",
      "ADDRESS",
      "The address that the authority is given.",
      ([word]) => {
        const contact = word.replace(/^mailto:/i, "");
        if (!isEmailAddress(contact)) throw new DirectiveError(`${quote(word)} is not an email address`);
        return { contact };
      },
      { default: "`ServerAdmin`" },
    ),
    option(
      "MDCertificateAuthority",
      "URL ...",
      "An ACME directory, `letsencrypt` or `letsencrypt-test`. After four failures in a row the next is tried. A certificate from an authority that is no longer named is replaced.",
      ([first, ...rest]) => ({ authorities: [authorityUrl(first), ...rest.map(authorityUrl)] }),
      { ...MANY, default: "letsencrypt" },
    ),
    option(
      "MDCACertificateFile",
      "FILE|none",
      "PEM: the roots that a private authority's own HTTPS is checked against.",
      ([word], call) => ({ trusted: trustedRoots(word, call) }),
      { default: "Node's roots, and `NODE_EXTRA_CA_CERTS`" },
    ),
    option(
      "MDExternalAccountBinding",
      "KEY-ID HMAC-KEY|FILE|none",
      'Ties the ACME account to one that you have with the authority. The file holds `{"kid": "…", "hmac": "…"}`.',
      (words, call) => {
        if (words.length > 1) return { binding: accountBinding(words[0], words[1]) };
        return {
          binding: /^none$/i.test(words[0]) ? undefined : readAccountBinding(rootedPath(words[0], call)),
        };
      },
      { takes: [1, 2], default: "none" },
    ),
    option(
      "MDCAChallenges",
      "TYPE ...",
      "`http-01` or `tls-alpn-01`. After a refusal the next is tried. `dns-01` is left out.",
      (words) => ({ challenges: challengeTypes(words) }),
      { ...MANY, default: "http-01 if port 80 is listened on, then tls-alpn-01 if 443 is" },
    ),
    directive(
      "MDPortMap",
      "http:PORT|https:PORT ...",
      "The local ports that the world's 80 and 443 lead to, or `-` for none.",
      (words, call) => {
        for (const word of words) mapPort(word, call);
      },
      { takes: [1, 2], default: "http:80 https:443" },
    ),
    directive(
      "MDStoreDir",
      "FOLDER",
      "Where the keys, the certificates and the record of failures are kept. They are never served.",
      ([word], call) => {
        outsideSet(call).storeDir = rootedPath(word, call);
      },
      { default: "md" },
    ),
    option(
      "MDRenewWindow",
      "PERCENT%|TIME",
      "How long before its end a certificate is renewed at the latest, such as `25%`, `21d` or `12h`.",
      ([word]) => ({ renewWindow: renewWindow(word) }),
      { default: "when the authority suggests, or else 33%" },
    ),
    option(
      "MDRenewViaARI",
      "On|Off",
      "Whether the authority is asked when to renew.",
      ([word]) => ({ usesRenewalInfo: onOff(word) }),
      { default: "On" },
    ),
    option(
      "MDRenewMode",
      "auto|always|manual",
      "`auto` orders for a domain that some server belongs to, and `manual` never orders.",
      readMode,
      { default: "auto" },
    ),
    option("MDDriveMode", "auto|always|manual", "The older name of `MDRenewMode`.", readMode),
    option(
      "MDRetryDelay",
      "TIME",
      "The first wait when the authority cannot be reached. It doubles each time, up to 10 minutes.",
      ([word]) => ({ retryDelay: duration(word, "s") }),
      { default: "5s" },
    ),
    option(
      "MDRequireHttps",
      "off|temporary|permanent",
      "Redirects the domain's plain requests to HTTPS, apart from `/.well-known/`. `permanent` also sends HSTS, for half a year.",
      ([word]) => ({ requireHttps: keyword(word, ["off", "temporary", "permanent"]) }),
      { default: "off" },
    ),
    option(
      "MDPrivateKeys",
      "TYPE ...",
      "`secp256r1`, `secp384r1` or `RSA BITS`. A curve and RSA together give two certificates. A new size takes effect at the next renewal.",
      (words) => ({ keys: keySpecs(words) }),
      { ...MANY, default: "secp256r1" },
    ),
    directive(
      "MDCertificateFile",
      "FILE",
      "Inside `<MDomainSet>`: a certificate of your own with its chain, as PEM. The domain may then have wildcard names, and nothing is ordered for it unless `MDRenewMode` is `always`.",
      addFile("certificateFiles"),
    ),
    directive(
      "MDCertificateKeyFile",
      "FILE",
      "The key for each `MDCertificateFile`, in the same order.",
      addFile("keyFiles"),
    ),
    option(
      "MDNotifyCmd",
      "PROGRAM [ARGUMENT ...]|off",
      "Runs as `User` after a domain gets a new certificate, with the domain's first name as its last argument.",
      (words, call) => ({ notifyCommand: notifyCommand(words, call) }),
      { ...MANY, default: "off" },
    ),
    ...UNUSED_ACME,
  ],
};
