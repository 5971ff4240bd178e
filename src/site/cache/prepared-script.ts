import type { Bytes } from "../../base/bytes.ts";
import { type DiskEntry, isSameFile } from "../disk/entry.ts";
import { stat } from "../disk/reads.ts";
import type { InternalRequest, Shared } from "../request/internal-request.ts";

/**
 * What the phases decided for a request that runs a script. A script's response is never reused, but an equal request
 * can start from here, and go straight to the handler.
 */
export class PreparedScript {
  private readonly request: InternalRequest;
  private readonly script: DiskEntry;
  private readonly progress: Pick<Shared, "path" | "lookups" | "subrequests">;
  private readonly changedHeaders: readonly (readonly [string, Bytes | undefined])[];

  /** Returns whether a request that has passed the phases runs a script, and has no state that a copy would lack. */
  static fits({ isScript, entry, failure, shared }: InternalRequest): boolean {
    return isScript && entry !== undefined && !entry.link && !failure && !shared.cookies;
  }

  /** Takes a copy of a request that `fits`, because its handler and the header rules go on to change it. */
  constructor(request: InternalRequest) {
    const { shared, inputs, entry } = request;
    const { path, lookups, subrequests } = shared;
    this.request = request.copyFor(shared);
    this.script = entry as DiskEntry;
    this.progress = { path, lookups, subrequests };
    this.changedHeaders = [...(inputs.changedHeaders ?? [])];
  }

  /** Whether the script is still the file that the phases found. A newer one may have come with newer rules. */
  get isCurrent(): boolean {
    return isSameFile(stat(this.script.real, false), this.script.stats);
  }

  /** Returns the request as the phases would leave it for another client. */
  restore(shared: Shared): InternalRequest {
    // These inputs have not seen what the phases read, so they are no key for an outcome.
    shared.inputs.markUncacheable();
    for (const [name, value] of this.changedHeaders) shared.inputs.setHeader(name, value);
    return this.request.copyFor(Object.assign(shared, this.progress));
  }
}
