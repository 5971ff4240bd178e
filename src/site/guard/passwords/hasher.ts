import { createHmac, randomBytes } from "node:crypto";
import type { Worker } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import type { Bytes } from "../../../base/bytes.ts";
import { atMost } from "../../../base/lru.ts";
import { loadThreads } from "../../../base/on-demand.ts";
import { packageRoot } from "../../../base/package.ts";

const MAX_WAITING = 256;

type HashResult = boolean | "busy";

/** Checks passwords on a thread of their own, since a good hash is slow on purpose. */
export class Hasher {
  private thread: Worker | undefined;
  /** The callers that wait for the thread, in the order in which it replies. */
  private readonly waiting: ((verdict: HashResult) => void)[] = [];
  /**
   * Caches correct passwords, since a browser sends one with every request. The keys are digests, so no password is
   * kept.
   */
  private readonly fitting = new LRUCache<string, true>(atMost(10_000));
  private readonly pending = new Map<string, Promise<HashResult>>();
  private readonly secret = randomBytes(32);

  /** Loads the thread's modules now, for a process that is about to lose the right to read them. */
  async start(): Promise<void> {
    await this.ask("", "");
  }

  /** Ends the thread, which would otherwise outlive a server that another program embeds. */
  async stop(): Promise<void> {
    await this.thread?.terminate();
    this.thread = undefined;
    for (const resolve of this.waiting.splice(0)) resolve("busy");
  }

  check(password: Bytes, hash: string): HashResult | Promise<HashResult> {
    const key = createHmac("sha256", this.secret).update(`${hash}:${password}`).digest("base64");
    const known = this.fitting.get(key) ?? this.pending.get(key);
    if (known) return known;
    if (this.waiting.length >= MAX_WAITING) return "busy";
    const asked = this.ask(password, hash).then((verdict) => {
      this.pending.delete(key);
      if (verdict === true) this.fitting.set(key, true);
      return verdict;
    });
    this.pending.set(key, asked);
    return asked;
  }

  private ask(password: Bytes, hash: string): Promise<HashResult> {
    this.thread ??= this.spawn();
    this.thread.ref();
    this.thread.postMessage([password, hash]);
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  private spawn(): Worker {
    const thread = new (loadThreads().Worker)(`${packageRoot}dist/site/guard/passwords/hash-thread.js`);
    thread.on("message", (fits: boolean) => {
      this.waiting.shift()?.(fits);
      if (this.waiting.length === 0) thread.unref();
    });
    // The requests that waited get 503, which is logged, and the next one starts a new thread.
    thread.on("error", () => {
      this.thread = undefined;
      for (const resolve of this.waiting.splice(0)) resolve("busy");
    });
    return thread;
  }
}
