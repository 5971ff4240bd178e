// Finds the parameters that apply to a back end's URL.
import type { Bytes } from "../../../base/bytes.ts";
import { obtain } from "../../../base/collections.ts";
import type { ProxyLists, ProxyWorker } from "../../../config/model/proxy.ts";
import type { ProxyParameters } from "../../../config/model/rules/proxy.ts";

const NO_PARAMETERS: ProxyParameters = {};

interface WorkerIndex {
  /** One worker for each URL, with the parameters of all the lines that name it. The longest URL is first. */
  readonly byLength: readonly ProxyWorker[];
  /** Maps a line's own parameters to a worker that also has those of other lines for the same URL. */
  readonly byLine: Map<ProxyParameters, ProxyWorker>;
  readonly byBalancer: Map<Bytes, ProxyWorker[]>;
}

const indexes = new WeakMap<readonly ProxyWorker[], WorkerIndex>();

function indexOf(workers: readonly ProxyWorker[]): WorkerIndex {
  const byName = new Map<Bytes, ProxyWorker>();
  // A member's parameters are its own, though it may stand in several balancers.
  for (const worker of workers.filter(({ balancer }) => !balancer)) {
    const parameters = { ...byName.get(worker.name)?.parameters, ...worker.parameters };
    byName.set(worker.name, { ...worker, parameters });
  }
  const withShared = (worker: ProxyWorker): ProxyWorker => ({
    ...worker,
    parameters: { ...byName.get(worker.name)?.parameters, ...worker.parameters },
  });
  const byLine = new Map(workers.map((worker) => [worker.parameters, withShared(worker)]));
  const byBalancer = new Map<Bytes, ProxyWorker[]>();
  for (const worker of byLine.values())
    if (worker.balancer) obtain(byBalancer, worker.balancer, () => []).push(worker);
  return {
    byLength: [...byName.values()].sort((one, other) => other.name.length - one.name.length),
    byLine,
    byBalancer,
  };
}

/** Returns the parameters of the longest worker that begins a URL. `own` are those on the line that chose the URL. */
export function parametersFor(
  lists: ProxyLists | undefined,
  origin: Bytes,
  path: Bytes,
  own = NO_PARAMETERS,
): ProxyParameters {
  if (!lists) return own;
  const { byLength, byLine } = obtain(indexes, lists.workers, () => indexOf(lists.workers));
  const line = byLine.get(own);
  const url = origin + path;
  const minLength = Math.max(origin.length, line ? line.name.length + 1 : 0);
  const longest = byLength.find(({ name }) => name.length >= minLength && url.startsWith(name));
  if (!longest) return line?.parameters ?? own;
  // A worker with a longer name gives its parameters, but the line keeps its own socket.
  return own.socket === undefined ? longest.parameters : { ...longest.parameters, socket: own.socket };
}

/** Returns a balancer's members, each with the parameters of every line that names its URL. */
export function membersOf(lists: ProxyLists | undefined, balancer: Bytes): readonly ProxyWorker[] {
  return (
    (lists && obtain(indexes, lists.workers, () => indexOf(lists.workers)).byBalancer.get(balancer)) ?? []
  );
}
