import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { curl, execute, freePort, PROJECT, start, vhostd } from "../support/command.js";
import { makeRoot } from "../support/root.js";

const greetings = (...names) => names.map((name) => `Hello from ${name}.\n`);
const NOT_FOUND = expect.stringContaining("404 Not Found");

/** What each of the curl commands in an example's opening comment prints. */
const OUTPUTS = {
  "1997.conf": [
    expect.stringMatching(/visitor number <tt><b>000001<.*Last changed on \w+ \d\d, \d{4}/s),
    "000002",
    expect.stringContaining("<h1>The Hall"),
    expect.stringMatching(/study.shtml">The study</),
  ],
  "apache-2.4.conf": greetings("alpha", "beta", "the main server"),
  "name-based.conf": greetings("alpha", "beta"),
  "ip-based.conf": greetings("alpha", "beta"),
  "default.conf": greetings("alpha", "beta"),
  "port-based.conf": greetings("the main server", "alpha"),
  "server-path.conf": greetings("alpha", "beta"),
  "single-page-app.conf": [...greetings("alpha"), expect.stringContaining("<h1>alpha"), NOT_FOUND],
  "folder-for-each-name.conf": [...greetings("alpha", "beta"), NOT_FOUND],
};

test.each(readdirSync(`${PROJECT}/conf/examples`).filter((name) => name.endsWith(".conf")))(
  "%s does what its comment says, with no warning",
  async (name) => {
    const file = `conf/examples/${name}`;
    const second = await freePort();
    const scratch = makeRoot();
    chmodSync(scratch, 0o777);
    const env = { SECOND_PORT: second, COUNTER_FILE: `${scratch}/visits` };
    const { port } = await start(PROJECT, ["-X", "-f", file], { env });
    const answers = [];
    for (const command of readFileSync(`${PROJECT}/${file}`, "utf8").match(/(?<=^# +)curl .*/gm)) {
      const moved = command.replace(/:808[01]/g, (written) => `:${written === ":8080" ? port : second}`);
      answers.push((await execute("sh", ["-c", `${moved} --noproxy '*'`])).stdout);
    }
    expect(answers).toEqual(OUTPUTS[name]);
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
