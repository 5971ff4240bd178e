import { expect, test } from "vitest";
import { siteRoot, start } from "../support/command.js";

const WITHOUT_BINDING = `const { binding } = process;
process.binding = (name) => (name === "stream_wrap" ? { ...binding(name), WriteWrap: undefined } : binding(name));`;
const WITH_OTHER_INDEX = WITHOUT_BINDING.replace(
  "WriteWrap: undefined",
  "kReadBytesOrError: binding(name).kBytesWritten",
);
const WITH_FAILING_CALL = `process.binding("tcp_wrap").TCP.prototype.shutdown = () => { throw new Error("changed"); };`;

test.each([
  ["lacks a part", WITHOUT_BINDING],
  ["behaves otherwise", WITH_OTHER_INDEX],
  ["throws in a callback", WITH_FAILING_CALL],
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

test.each([
  ["throws on what is deprecated", "--pending-deprecation --throw-deprecation"],
  ["is of a version that has not been tried", "--require ROOT/untried.cjs"],
])("on a Node that %s, the private handles are left alone", async (_, options) => {
  const untried = 'Object.defineProperty(process.versions, "node", { value: "99.0.0" });';
  const root = siteRoot("", {
    "untried.cjs": untried,
    "trap.cjs": "process.binding = () => process.exit(9);",
  });
  const env = {
    NODE_OPTIONS: `${options.replace("ROOT", root)} --require ${root}/trap.cjs`,
    VHOSTD_TRANSPORT: "",
  };
  expect((await (await start(root, ["-X"], { env })).get("/f.txt")).body).toBe("main");
});
