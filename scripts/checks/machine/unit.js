// What every unit must do, whoever wrote it: start, reload, refuse a broken file, and survive a worker's death.
import assert from "node:assert/strict";

/** `config` is the main file, and `url` a page that it serves. The unit is installed, and stopped. */
export async function checkUnit({ sh, attempt }, { name, unit = "vhostd", config, url }) {
  const show = (property) => sh(`systemctl show --value -p ${property} ${unit}`);
  await sh(`systemctl start ${unit}; get ${url}`);
  await sh(`systemctl restart ${unit}; systemctl reload ${unit}; get ${url}`);
  console.log(`ok  ${name}: start returns once the server listens, and a reload may follow at once`);

  // The "f" makes the kernel act as if it were out of memory, and kill the process with the highest score.
  const primary = await show("MainPID");
  const group = `/sys/fs/cgroup${await show("ControlGroup")}`;
  await sh(`worker=$(pgrep -P ${primary} -f 'vhostd worker' | head -1)
    echo 1000 > /proc/$worker/oom_score_adj
    echo f > /proc/sysrq-trigger
    await grep -q '^oom_kill 1' ${group}/memory.events
    await test ! -e /proc/$worker
    await get ${url}`);
  assert.deepEqual([await show("ActiveState"), await show("MainPID")], ["active", primary]);
  console.log(`ok  ${name}: a worker that is killed for memory is replaced, and the unit goes on`);

  await sh(`echo Nonsense >> ${config}`);
  assert.notEqual((await attempt(`systemctl reload ${unit}`)).status, 0);
  await sh(`get ${url}; systemctl stop ${unit}`);
  assert.equal(await show("Result"), "success");
  assert.notEqual((await attempt(`systemctl start ${unit}`)).status, 0);
  await sh("sleep 3");
  assert.deepEqual([await show("ActiveState"), await show("NRestarts")], ["failed", "0"]);
  assert.match((await attempt(`systemctl status --full ${unit}`)).output, /:\d+: .*Nonsense/);
  await sh(`sed -i '$d' ${config}; systemctl reset-failed ${unit}`);
  console.log(`ok  ${name}: a broken file fails reload and start, with its error, and nothing restarts`);
}
