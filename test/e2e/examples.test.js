import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { curl, execute, freePort, PROJECT, start, vhostd } from "../support/command.js";

/** Who answers each of the curl commands in an example's opening comment. */
const GREETERS = {
  "apache-2.4.conf": ["alpha", "beta", "the main server"],
  "name-based.conf": ["alpha", "beta"],
  "ip-based.conf": ["alpha", "beta"],
  "default.conf": ["alpha", "beta"],
  "port-based.conf": ["the main server", "alpha"],
  "server-path.conf": ["alpha", "beta"],
};

test.each(readdirSync(`${PROJECT}/conf/examples`))(
  "%s does what its comment says, with no warning",
  async (name) => {
    const file = `conf/examples/${name}`;
    const second = await freePort();
    const { port } = await start(PROJECT, ["-X", "-f", file], { env: { SECOND_PORT: second } });
    const answers = [];
    for (const command of readFileSync(`${PROJECT}/${file}`, "utf8").match(/(?<=^# +)curl .*/gm)) {
      const moved = command.replace(/:808[01]/g, (written) => `:${written === ":8080" ? port : second}`);
      answers.push((await execute("sh", ["-c", `${moved} --noproxy '*'`])).stdout);
    }
    expect(answers).toEqual(GREETERS[name].map((who) => `Hello from ${who}.\n`));
    expect((await vhostd(["-t", "--strict", "-d", PROJECT, "-f", file])).status).toBe(0);
  },
);

test("the demo has four sites, logs their URLs, and gives no warning", async () => {
  const server = await start(PROJECT, []);
  for (const name of ["localhost", "alpha.localhost", "beta.localhost"]) {
    expect((await server.get("/", name)).body).toContain(`<h1>${name}</h1>`);
  }
  expect(await curl(`http://127.0.0.2:${server.port}/hello.txt`)).toBe("Hello from the IP-based vhost.\n");
  await expect.poll(() => server.stderr).toContain(`http://alpha.localhost:${server.port}/`);
  expect((await vhostd(["-t", "--strict", "-d", PROJECT])).status).toBe(0);
});
