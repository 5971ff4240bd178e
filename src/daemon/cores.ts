import { availableParallelism } from "node:os";
import { dirname } from "node:path";
import { readOrNothing } from "../base/files.ts";

/** Returns how many cores this process may use. Node 20 counts the machine's, whatever a container's quota. */
export function availableCores(
  read: (path: string) => string = readOrNothing,
  cores = availableParallelism(),
): number {
  const v1 = "/sys/fs/cgroup/cpu/cpu.cfs";
  const quotas = [`${read(`${v1}_quota_us`)} ${read(`${v1}_period_us`)}`];
  for (let group = /^0::(\/.*)$/m.exec(read("/proc/self/cgroup"))?.[1] ?? "/"; ; group = dirname(group)) {
    quotas.push(read(`/sys/fs/cgroup${group === "/" ? "" : group}/cpu.max`));
    if (group === "/") break;
  }
  const limits = quotas.map((text) => {
    const [quota = 0, period = 0] = text.trim().split(/\s+/).map(Number);
    return quota > 0 && period > 0 ? Math.ceil(quota / period) : cores;
  });
  return Math.min(cores, ...limits);
}
