import { expect, test } from "vitest";
import { configure } from "../../support/root.js";

test("the lines of Apache 1.3's forks for IPv6 and OpenBSD are read", async () => {
  const limits =
    "MaxCPUPerChild 0\nMaxDATAPerChild 0\nMaxNOFILEPerChild 0\nMaxRSSPerChild 0\nMaxSTACKPerChild 0";
  const { config } = await configure(`Listen ::1 80\nListen 127.0.0.1 81\n${limits}`);
  expect(config.listens).toMatchObject([
    { address: "::1", port: 80 },
    { address: "127.0.0.1", port: 81 },
  ]);
});
