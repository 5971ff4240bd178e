import { hostname } from "node:os";
import pino from "pino";
import { expect, test } from "vitest";
import { Batches } from "../../src/log/batches.ts";
import { createLogger } from "../../src/log/logger.ts";
import { Logs } from "../../src/log/logs.ts";

test("a JSON record is pino's, in UTF-8, with its fields in order", () => {
  const lines = [];
  const logger = createLogger({ add: (line) => lines.push(Buffer.from(line, "latin1").toString()) }, "info");
  logger.debug("left out");
  logger.error({ err: new RangeError("far"), absent: undefined }, "%s", "café 100%s\n");
  expect(logger.version).toBe(pino.version);
  expect(lines).toHaveLength(1);
  expect(Object.entries(JSON.parse(lines[0]))).toEqual([
    ["level", 50],
    ["time", expect.any(Number)],
    ["pid", process.pid],
    ["hostname", hostname()],
    ["err", { type: "RangeError", message: "far", stack: expect.stringContaining("logger.test.js") }],
    ["msg", "café 100%s\n"],
  ]);
});

test("a caller's own pino logger can take the records", () => {
  const records = [];
  const own = pino({ base: { app: "shop" } }, { write: (line) => records.push(JSON.parse(line)) });
  const logs = new Logs(new Batches(expect.unreachable, (_, level) => own.child({}, { level })));
  const server = {
    settings: { logLevel: "warn", errorLog: { name: "-" } },
    lookupDefaults: { logLevels: [] },
  };
  logs.errorLog(server).info("left out");
  logs.errorLog(server).warn("kept");
  expect(records).toMatchObject([{ app: "shop", level: 40, msg: "kept" }]);
});
