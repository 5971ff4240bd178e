// HTTP requests to a certificate authority (RFC 8555, 6).
import { once } from "node:events";
import type { Agent, RequestOptions } from "node:https";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { obtain } from "../base/collections.ts";
import { MIB } from "../base/files.ts";
import { onDemand } from "../base/on-demand.ts";
import { version } from "../base/package.ts";
import { jsonFields } from "../config/settle/certificate-store.ts";
import { AcmeError, connectionError, FIX_FOR_DIRECTORY, isFinal, responseError } from "./errors.ts";
import { HOUR } from "./schedule.ts";

const loadHttps = onDemand<typeof import("node:https")>("node:https");

const TIMEOUT_MS = 30_000;
const MAX_TRIES = 8;
/** A longer `Retry-After` ends the try, and the schedule does the waiting, across restarts too. */
const MAX_SHORT_WAIT_MS = 10_000;
const MAX_RETRY_AFTER_MS = 7 * 24 * HOUR;
const MAX_NONCES = 16;

/** The agents that keep connections open, by the roots that they trust. */
const agents = new Map<string | undefined, Agent>();

interface AcmeResponseHead {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | undefined>>;
}

export interface AcmeResponse<Fields = Record<string, unknown>> {
  readonly text: string;
  /** The body as a JSON object, which is empty if the body is something else. */
  readonly fields: Fields;
  readonly location: string | undefined;
  /** The `Retry-After` header's delay, in milliseconds. */
  readonly retryAfter: number | undefined;
}

export interface Directory {
  readonly newNonce: string;
  readonly newAccount: string;
  readonly newOrder: string;
  readonly renewalInfo?: unknown;
}

export class CertificateAuthority {
  readonly url: string;
  private readonly agent: Agent;
  /** The unused nonces of earlier responses. Let's Encrypt limits how fast new ones may be fetched. */
  private nonces: string[] = [];
  private knownDirectory: Directory | undefined = undefined;

  /** `trusted` is the PEM of the roots to check the authority's HTTPS against, in place of Node's. */
  constructor(url: string, trusted: string | undefined) {
    const { Agent } = loadHttps();
    this.url = url;
    this.agent = obtain(agents, trusted, () => new Agent({ ca: trusted, keepAlive: true, timeout: 4000 }));
  }

  async directory(): Promise<Directory> {
    if (this.knownDirectory) return this.knownDirectory;
    const { newNonce, newAccount, newOrder, renewalInfo } = (await this.get(this.url)).fields;
    if (typeof newNonce !== "string" || typeof newAccount !== "string" || typeof newOrder !== "string")
      throw new AcmeError("outage", `${this.url} did not send a directory. ${FIX_FOR_DIRECTORY}`);
    this.knownDirectory = { newNonce, newAccount, newOrder, renewalInfo };
    return this.knownDirectory;
  }

  get(url: string): Promise<AcmeResponse> {
    return withRetries(() => this.send("GET", url));
  }

  /** Posts the JWS that `sign` makes. Each try signs anew, since a nonce is good for one request. */
  post(url: string, sign: (nonce: string) => Promise<object>): Promise<AcmeResponse> {
    return withRetries(async () => this.send("POST", url, JSON.stringify(await sign(await this.nonce()))));
  }

  private async nonce(): Promise<string> {
    const { newNonce } = await this.directory();
    if (this.nonces.length === 0) await this.send("HEAD", newNonce);
    // If there is still no nonce, the authority refuses the request, and its refusal carries one.
    return this.nonces.pop() ?? "";
  }

  private async send(method: string, url: string, body?: string): Promise<AcmeResponse> {
    const [{ statusCode, headers }, bytes] = await this.exchange(method, url, body);
    const nonce = headers["replay-nonce"];
    if (nonce) this.nonces = [...this.nonces, nonce].slice(-MAX_NONCES);
    const fields = jsonFields(bytes);
    const retryAfter = parseRetryAfter(headers["retry-after"] ?? "");
    if (statusCode >= 300) throw responseError(statusCode, fields, retryAfter);
    const location = headers.location && new URL(headers.location, url).href;
    return { text: `${bytes}`, fields, location, retryAfter };
  }

  private async exchange(method: string, url: string, body?: string): Promise<[AcmeResponseHead, Buffer]> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const headers = {
      "User-Agent": `vhostd/${version()}`,
      ...(body && { "Content-Type": "application/jose+json" }),
    };
    try {
      const request = loadHttps().request(url, { method, headers, signal, ...this.transportFor(url) });
      // An error after the head also ends the response, which reports it.
      request.on("error", () => undefined).end(body);
      const [response] = await once(request, "response");
      return [response, await readBody(response)];
    } catch (error) {
      throw connectionError(url, signal.aborted ? `no response in ${TIMEOUT_MS / 1000} seconds` : error);
    }
  }

  /** Returns how to connect for a URL. Only an authority that is configured with plain HTTP may send us there. */
  private transportFor(url: string): RequestOptions {
    if (!url.startsWith("http:") || !this.url.startsWith("http:")) return { agent: this.agent };
    // Node's HTTPS client accepts only https URLs, but it speaks over whatever connection it is given.
    return {
      protocol: "https:",
      defaultPort: 80,
      createConnection: ({ host, port }) => connect(Number(port), `${host}`),
    };
  }
}

async function readBody(response: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > MIB) throw new Error("the response is larger than 1 MiB");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Returns the wait in milliseconds. The header holds seconds or a date. */
function parseRetryAfter(header: string): number | undefined {
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(wait, 0), MAX_RETRY_AFTER_MS);
}

/** Sends again after a bad nonce (RFC 8555, 6.5), or when a busy authority asks for a short wait. */
async function withRetries(send: () => Promise<AcmeResponse>): Promise<AcmeResponse> {
  for (let tries = 1; ; tries++) {
    try {
      return await send();
    } catch (error) {
      if (!(error instanceof AcmeError) || tries === MAX_TRIES) throw error;
      const wait = error.retryAfter ?? (error.type === "badNonce" ? 0 : Number.POSITIVE_INFINITY);
      if (isFinal(error) || error.names.length > 0 || wait > MAX_SHORT_WAIT_MS) throw error;
      await delay(wait);
    }
  }
}
