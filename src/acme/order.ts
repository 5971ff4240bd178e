// One order, from the names to a key and its chain (RFC 8555, 7.4).
import { setTimeout as delay } from "node:timers/promises";
import { type Authorization, type Client, crypto, type Order } from "acme-client";
import type { ChallengeType, KeySpec } from "../config/model/acme.ts";
import type { Challenge } from "../tls/managed.ts";
import { AcmeError, responseError, validationFault } from "./errors.ts";
import { MINUTE } from "./schedule.ts";

export { openAccount } from "./authority.ts";
export { askWhenToRenew, certificateId } from "./renewal-info.ts";

const MAX_COMMON_NAME_LENGTH = 64;
const PATIENCE_MS = 3 * MINUTE;

export interface OrderRequest {
  readonly names: readonly string[];
  readonly key: KeySpec;
  /** In order of preference. */
  readonly challenges: readonly ChallengeType[];
  /** The `certificateId` of the one that it renews, which spares it some of the authority's limits. */
  readonly replaces: string | undefined;
  /** Settles when every server answers these. */
  offer(challenges: readonly Challenge[]): Promise<void>;
}

export async function order(client: Client, request: OrderRequest): Promise<{ key: string; chain: string }> {
  const { names, key: spec } = request;
  const created = await createOrder(client, request);
  await prove(client, await client.getAuthorizations(created), request);
  await settledOrder(client, created);
  const key = await (spec.type === "rsa"
    ? crypto.createPrivateRsaKey(spec.bits)
    : crypto.createPrivateEcdsaKey(spec.curve as "P-256"));
  const commonName = names.find(({ length }) => length <= MAX_COMMON_NAME_LENGTH);
  const [, csr] = await crypto.createCsr({ commonName, altNames: [...names] }, key);
  try {
    await client.finalizeOrder(created, csr);
    return { key: `${key}`, chain: await client.getCertificate(await settledOrder(client, created)) };
  } catch (error) {
    // The certificate may have been issued all the same, and an authority issues few for the same names.
    throw error instanceof AcmeError ? new AcmeError("refusal", error.message, [], error.retryAfter) : error;
  }
}

async function createOrder(client: Client, { names, replaces }: OrderRequest): Promise<Order> {
  const identifiers = names.map((value) => ({ type: "dns", value }));
  try {
    return await client.createOrder({ identifiers, ...(replaces && { replaces }) });
  } catch (error) {
    // An earlier order that came to nothing may already have named that certificate.
    if (!(replaces && error instanceof AcmeError && error.kind === "refusal" && !error.retryAfter))
      throw error;
    return client.createOrder({ identifiers });
  }
}

async function prove(client: Client, authorizations: Authorization[], request: OrderRequest): Promise<void> {
  const pending = authorizations.filter(({ status }) => status === "pending");
  const proofs = await Promise.all(pending.map((each) => proofFor(client, each, request.challenges)));
  if (proofs.length === 0) return;
  await request.offer(proofs.map(({ answer }) => answer));
  const faults = new Map<string, string>();
  for (const { challenge } of proofs)
    if (challenge.status === "pending") await client.completeChallenge(challenge);
  for (const { authorization, challenge } of proofs) {
    const read = async (): Promise<Authorization> =>
      (await client.getAuthorizations({ authorizations: [authorization.url] } as Order))[0] ?? authorization;
    const { status, challenges } = await settled(read);
    const { value: name } = authorization.identifier;
    const problem = challenges.find(({ error }) => error)?.error;
    if (status !== "valid") faults.set(name, validationFault(name, challenge.type, problem));
  }
  if (faults.size > 0) throw new AcmeError("validation", [...faults.values()].join(". "), [...faults.keys()]);
}

interface Proof {
  readonly authorization: Authorization;
  readonly challenge: Authorization["challenges"][number];
  readonly answer: Challenge;
}

async function proofFor(
  client: Client,
  authorization: Authorization,
  types: readonly string[],
): Promise<Proof> {
  const { value: name } = authorization.identifier;
  const [challenge] = types.flatMap((type) => authorization.challenges.filter((each) => each.type === type));
  if (!challenge) {
    const message = `The authority does not offer ${types.join(" or ")} for ${name}. Change MDCAChallenges or MDPortMap`;
    throw new AcmeError("refusal", message, [name]);
  }
  const answer = await client.getChallengeKeyAuthorization(challenge);
  if (challenge.type === "http-01")
    return { authorization, challenge, answer: { type: "http-01", token: challenge.token, answer } };
  const [key, cert] = await crypto.createAlpnCertificate(
    authorization,
    answer,
    await crypto.createPrivateEcdsaKey(),
  );
  return { authorization, challenge, answer: { type: "tls-alpn-01", name, key: `${key}`, cert: `${cert}` } };
}

async function settledOrder(client: Client, created: Order): Promise<Order> {
  const found = await settled(() => client.getOrder(created));
  if (found.status === "invalid") throw responseError(403, { type: "order", ...found.error }, undefined);
  return found;
}

/** Reads it until the authority has made up its mind. */
async function settled<T extends { status: string }>(read: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let pause = 100; Date.now() < deadline; pause = Math.min(2 * pause, 5000)) {
    const found = await read();
    if (found.status !== "pending" && found.status !== "processing") return found;
    await delay(pause);
  }
  throw new AcmeError("refusal", `The authority did not decide in ${PATIENCE_MS / MINUTE} minutes`);
}
