interface Script {
  close(): void;
}

/** This tracks the scripts that work on though no client waits for them, so that a stop can wait for them too. */
export class LingeringScripts {
  private readonly scripts = new Set<Script>();
  private readonly onEmpty: (() => void)[] = [];

  add(script: Script): void {
    this.scripts.add(script);
  }

  delete(script: Script): void {
    if (!this.scripts.delete(script) || this.scripts.size > 0) return;
    for (const callback of this.onEmpty.splice(0)) callback();
  }

  /** Resolves once all the scripts have ended. Those that still run after `graceMs` are aborted. */
  async finish(graceMs = Number.POSITIVE_INFINITY): Promise<void> {
    if (this.scripts.size === 0) return;
    const abortAll = (): void => {
      for (const script of this.scripts) script.close();
    };
    const timer = Number.isFinite(graceMs) ? setTimeout(abortAll, Math.max(graceMs, 0)) : undefined;
    await new Promise<void>((resolve) => this.onEmpty.push(resolve));
    clearTimeout(timer);
  }
}
