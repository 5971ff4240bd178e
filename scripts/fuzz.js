// npm run fuzz -- [SECONDS]   Runs the property tests with fresh seeds for so long (default 60).
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { PROJECT } from "./lib/process.js";

const seconds = Number(process.argv[2] ?? 60);
if (!(seconds > 0)) {
  console.error("Usage: npm run fuzz -- [SECONDS]");
  process.exit(2);
}

const ends = Date.now() + seconds * 1000;
let rounds = 0;
while (Date.now() < ends) {
  const env = { FUZZ_SEED: randomInt(2 ** 31), FUZZ_SECONDS: Math.min(4, seconds / 15).toFixed(2) };
  const command = `FUZZ_SEED=${env.FUZZ_SEED} FUZZ_SECONDS=${env.FUZZ_SECONDS} npx vitest run --project all property`;
  console.log(`Round ${++rounds}: ${command}`);
  const vitest = ["node_modules/vitest/vitest.mjs", "run", "--project=all", "property"];
  const { status, stdout, stderr } = spawnSync(process.execPath, vitest, {
    cwd: PROJECT,
    env: { ...process.env, ...env },
  });
  if (status !== 0) {
    console.error(`${stdout}${stderr}`);
    process.exit(1);
  }
}
console.log(`No finding in ${rounds} rounds.`);
