import { expect, test } from "vitest";
import { availableCores } from "../../src/daemon/cores.ts";

test.each([
  [{}, 16],
  [{ "/sys/fs/cgroup/cpu.max": "max 100000\n" }, 16],
  [{ "/sys/fs/cgroup/cpu.max": "150000 100000\n" }, 2],
  [{ "/proc/self/cgroup": "0::/a/b\n", "/sys/fs/cgroup/a/cpu.max": "10000 100000\n" }, 1],
  [
    { "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000\n", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n" },
    3,
  ],
  [{ "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n" }, 16],
])("of 16 cores, %j leaves %i", (files, cores) => {
  expect(availableCores((path) => files[path] ?? "", 16)).toBe(cores);
});
