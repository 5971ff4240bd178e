import { expect, test } from "vitest";
import { siteRoot, start } from "../support/command.js";

const WITHOUT_BINDING = `const { binding } = process;
process.binding = (name) => (name === "stream_wrap" ? { ...binding(name), WriteWrap: undefined } : binding(name));`;
const WITH_OTHER_INDEX = WITHOUT_BINDING.replace(
  "WriteWrap: undefined",
  "kReadBytesOrError: binding(name).kBytesWritten",
);

test.each([
  ["lacks a part", WITHOUT_BINDING],
  ["behaves otherwise", WITH_OTHER_INDEX],
])("on a Node that %s, the server falls back to net.Socket and says so", async (_, script) => {
  const root = siteRoot("", { "other-node.cjs": script });
  const env = { NODE_OPTIONS: `--require ${root}/other-node.cjs`, VHOSTD_TRANSPORT: "" };
  const server = await start(root, ["-X"], { env });
  expect((await server.get("/f.txt")).body).toBe("main");
  await expect.poll(() => server.stderr).toContain("The fast transport failed its check");
});

test.each(["", "socket"])(
  "with VHOSTD_TRANSPORT=%s it serves, and has nothing to say of it",
  async (name) => {
    const server = await start(siteRoot(), ["-X"], { env: { VHOSTD_TRANSPORT: name } });
    expect((await server.get("/f.txt")).body).toBe("main");
    await server.stop();
    expect(server.stderr).not.toMatch(/transport|deprecat/i);
  },
);
