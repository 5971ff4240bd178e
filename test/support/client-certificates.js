// A small public-key infrastructure, for the tests of client certificates and for the comparison with Apache.
import { makeCertificate, makeRevocationList } from "./certificates.js";

const authority = (name, options) => makeCertificate([name], { isAuthority: true, ...options });

const root = authority("root");
const branch = authority("branch", { issuer: root });
const closedBranch = authority("closed-branch", { issuer: root });
const otherRoot = authority("other-root", { type: "rsa" });
/** This authority has the root's name, and another key. */
const namesake = authority("root");

/** Returns a client's certificate, with its key and the issuers that it sends along. */
function client(name, issuer, { sends = [], ...options } = {}) {
  const made = makeCertificate([name, `${name}@example.org`], { issuer, ...options });
  return { ...made, cert: [made, ...sends].map(({ cert }) => cert).join("") };
}

export const CLIENTS = {
  nobody: {},
  ann: client("ann", root, {
    label: "Smith, Sons + Töchter",
    units: ["one", "a/b"],
    notes: { "2a0304": "staff" },
  }),
  bob: client("bob", root),
  revoked: client("revoked", root),
  expired: client("expired", root, { from: -9, days: -1 }),
  early: client("early", root, { from: 1 }),
  deep: client("deep", branch, { sends: [branch] }),
  deepRevoked: client("deep-revoked", branch, { sends: [branch] }),
  deepAlone: client("deep-alone", branch),
  underClosed: client("under-closed", closedBranch, { sends: [closedBranch] }),
  foreign: client("foreign", otherRoot),
  foreignWithRoot: client("foreign", otherRoot, { sends: [otherRoot] }),
  selfSigned: client("ann", undefined),
  ofNamesake: client("ann", namesake, { sends: [namesake] }),
};

const rootList = makeRevocationList(root, [CLIENTS.revoked, closedBranch]);
const branchLists = makeRevocationList(branch, [CLIENTS.deepRevoked]) + makeRevocationList(closedBranch, []);

export const AUTHORITY_FILES = {
  "root.pem": root.cert,
  "other.pem": otherRoot.cert,
  "both.pem": root.cert + otherRoot.cert,
  "branch.pem": branch.cert,
  "root-and-branch.pem": root.cert + branch.cert,
  "root.crl": rootList,
  "branches.crl": branchLists,
  "all.crl": rootList + branchLists,
  "empty.crl": makeRevocationList(root, []),
  "expired.crl": makeRevocationList(root, [], { days: -1 }),
  "namesake.crl": makeRevocationList(namesake, []),
  "delta.crl": makeRevocationList(root, [], { isDelta: true }),
};
