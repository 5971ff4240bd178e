import { expect, test } from "vitest";
import { diagnose } from "../../src/inspect/checks/findings.ts";
import { redirectLoop } from "../../src/inspect/checks/site/redirect-loops.ts";
import { finishesIn, keepInTime, OutOfTime } from "../../src/inspect/probes/allowance.ts";
import { configure } from "../support/root.js";

test("endless work is stopped, and later work is not", () => {
  const endless = () => {
    for (;;) keepInTime();
  };
  expect([finishesIn(5, endless), finishesIn(5000, keepInTime)]).toEqual([false, true]);
  expect(keepInTime).not.toThrow();
});

test("a check that runs out of time keeps what it found, and is named", async () => {
  const loaded = await configure("ServerName main.test");
  const slow = {
    code: "slow",
    severity: "warning",
    *find({ config }) {
      yield { at: config.main.at, message: "Found" };
      throw new OutOfTime();
    },
  };
  expect(diagnose(loaded, [slow])).toMatchObject([
    { code: "slow" },
    { code: "check-stopped", message: expect.stringMatching(/: slow$/) },
  ]);
});

test("a loop is found below 8,000 other patterns", async () => {
  const others = Array.from({ length: 8000 }, (_, n) => `RedirectMatch ^/old${n}/(.*)$ /new${n}/$1\n`);
  const loaded = await configure(`ServerName main.test\n${others.join("")}RedirectMatch ^/loop /loop/on`);
  const loops = diagnose(loaded, [redirectLoop]).filter(({ code }) => code === redirectLoop.code);
  expect(loops.map(({ at }) => at.line)).toEqual([8002]);
});
