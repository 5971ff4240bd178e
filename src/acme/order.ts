// One order, from the names to a certificate chain (RFC 8555, 7.4).
import { setTimeout as delay } from "node:timers/promises";
import type { ChallengeType } from "../config/model/acme.ts";
import type { Challenge } from "../tls/managed.ts";
import type { Account } from "./account.ts";
import type { AcmeResponse } from "./authority.ts";
import {
  AcmeError,
  asAcmeError,
  describeFailedChallenge,
  isFinal,
  type ProblemDocument,
  responseError,
} from "./errors.ts";
import { HOUR, MINUTE } from "./schedule.ts";
import type { OpenOrder } from "./store.ts";
import { makeAlpnPair, makeCsr } from "./x509.ts";

/** How long one try waits for the authority to decide. The next try goes on with the same order. */
const MAX_WAIT_MS = 3 * MINUTE;
const MAX_POLL_INTERVAL_MS = 5000;
const DEFAULT_ORDER_LIFETIME_MS = 7 * 24 * HOUR;

interface OrderResource {
  readonly status: string;
  readonly expires?: string;
  readonly authorizations: readonly string[];
  readonly finalize: string;
  readonly certificate: string;
  readonly error?: ProblemDocument;
}

interface ChallengeResource {
  readonly type: string;
  readonly url: string;
  readonly status: string;
  readonly token: string;
  readonly error?: ProblemDocument;
}

interface AuthorizationResource {
  readonly status: string;
  readonly identifier: { readonly value: string };
  readonly challenges: readonly ChallengeResource[];
}

export interface OrderOptions {
  /** The types of challenge to use, in order of preference. */
  readonly challenges: readonly ChallengeType[];
  /** Starts to answer the challenges, and settles when every server does. */
  offer(challenges: readonly Challenge[]): Promise<void>;
  readonly signal: AbortSignal;
}

/** `replaces` is the id of the certificate that is being renewed, which spares the order some rate limits. */
export async function createOrder(
  account: Account,
  names: readonly string[],
  replaces?: string,
): Promise<Pick<OpenOrder, "url" | "expires">> {
  const { newOrder } = await account.authority.directory();
  const identifiers = names.map((value) => ({ type: "dns", value }));
  try {
    const { location, fields } = await account.post<OrderResource>(newOrder, { identifiers, replaces });
    if (!location) throw new AcmeError("outage", "The authority gave the new order no URL");
    return {
      url: location,
      expires: Date.parse(`${fields.expires}`) || Date.now() + DEFAULT_ORDER_LIFETIME_MS,
    };
  } catch (error) {
    // An earlier order that came to nothing may already have claimed that certificate.
    if (replaces && isFinal(error)) return createOrder(account, names);
    throw error;
  }
}

/** Returns whether an order that an earlier try left open can still give a certificate. */
export async function canResume(account: Account, { url, expires }: OpenOrder): Promise<boolean> {
  try {
    return expires > Date.now() && (await account.post<OrderResource>(url)).fields.status !== "invalid";
  } catch (error) {
    if (isFinal(error)) return false;
    throw error;
  }
}

/** Takes an order through whichever of its steps are left, and returns the chain as PEM. */
export async function completeOrder(
  account: Account,
  open: OpenOrder,
  options: OrderOptions,
): Promise<string> {
  const { signal } = options;
  let reply = await account.post<OrderResource>(open.url);
  if (reply.fields.status === "pending") {
    await authorize(account, reply.fields.authorizations, options);
    reply = await poll(account, open.url, signal);
  }
  if (reply.fields.status === "ready")
    reply = await account.post(reply.fields.finalize, { csr: await makeCsr(open.key, open.names) });
  try {
    reply = await poll(account, open.url, signal, reply);
    if (reply.fields.status === "valid") return (await account.post(reply.fields.certificate)).text;
  } catch (error) {
    // The certificate may have been issued, and an authority issues few for the same names, so the order stays open.
    const { message, retryAfter } = asAcmeError(error);
    throw new AcmeError("outage", message, { retryAfter });
  }
  throw responseError(403, { type: "order", ...reply.fields.error });
}

/** Proves control of each name that the authority has not validated yet. */
async function authorize(account: Account, urls: readonly string[], options: OrderOptions): Promise<void> {
  const pending = [];
  // The requests go one at a time, so that each can use the nonce of the response before it.
  for (const url of urls) {
    const { fields } = await account.post<AuthorizationResource>(url);
    if (fields.status !== "pending") continue;
    const challenge = chooseChallenge(fields, options.challenges);
    const name = fields.identifier.value;
    pending.push({ url, name, challenge, answer: await answerTo(account, name, challenge) });
  }
  await options.offer(pending.map(({ answer }) => answer));
  for (const { challenge } of pending)
    if (challenge.status === "pending") await account.post(challenge.url, {});
  const failures = new Map<string, string>();
  for (const { url, name, challenge } of pending) {
    const { status, challenges } = (await poll<AuthorizationResource>(account, url, options.signal)).fields;
    const problem = challenges.find(({ error }) => error)?.error;
    if (status !== "valid") failures.set(name, describeFailedChallenge(name, challenge.type, problem));
  }
  if (failures.size > 0)
    throw new AcmeError("validation", [...failures.values()].join(". "), { names: [...failures.keys()] });
}

function chooseChallenge(
  { identifier: { value: name }, challenges }: AuthorizationResource,
  types: readonly ChallengeType[],
): ChallengeResource {
  const usable = types.flatMap((type) => challenges.filter((each) => each.type === type));
  // A challenge that an earlier try began must be answered to its end.
  const challenge = usable.find(({ status }) => status === "processing") ?? usable[0];
  if (challenge) return challenge;
  const message = `The authority does not offer ${types.join(" or ")} for ${name}. Change MDCAChallenges or MDPortMap`;
  throw new AcmeError("refusal", message, { names: [name] });
}

async function answerTo(
  account: Account,
  name: string,
  { type, token }: ChallengeResource,
): Promise<Challenge> {
  const answer = await account.keyAuthorization(token);
  if (type === "http-01") return { type, token, answer };
  return { type: "tls-alpn-01", name, ...(await makeAlpnPair(name, answer)) };
}

/** Reads a resource until the authority has decided on it. `latest` is a reply that already shows its status. */
async function poll<Resource extends { readonly status: string }>(
  account: Account,
  url: string,
  signal: AbortSignal,
  latest?: AcmeResponse<Resource>,
): Promise<AcmeResponse<Resource>> {
  const deadline = Date.now() + MAX_WAIT_MS;
  let reply = latest ?? (await account.post<Resource>(url));
  for (let interval = 100; ; interval = Math.min(2 * interval, MAX_POLL_INTERVAL_MS)) {
    const { fields, retryAfter } = reply;
    if (fields.status !== "pending" && fields.status !== "processing") return reply;
    const wait = Math.max(interval, retryAfter ?? 0);
    if (Date.now() + wait > deadline)
      throw new AcmeError("outage", "The authority is still working on the order", { retryAfter });
    await delay(wait, undefined, { signal });
    reply = await account.post(url);
  }
}
