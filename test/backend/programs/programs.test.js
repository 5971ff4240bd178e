// How programs are started, watched and stopped. A small Perl server stands in for PHP-FPM, since it starts at once.
import { execFileSync } from "node:child_process";
import { existsSync, statSync, utimesSync } from "node:fs";
import { connect } from "node:net";
import { dirname } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { commandAs } from "../../../src/backend/programs/identity.ts";
import { FOLDER, SOCKET } from "../../../src/backend/programs/program.ts";
import { Programs } from "../../../src/backend/programs/programs.ts";
import { isRunning } from "../../support/command.js";
import { IS_ROOT, makeRoot } from "../../support/root.js";

const PERL = "/usr/bin/perl";
const SERVER = `use IO::Socket::UNIX; umask 0;
$SIG{TERM} = "IGNORE" if $ENV{IS_STUBBORN};
$child = fork or do { sleep 60; exit };
print STDERR "listening\\n";
$server = IO::Socket::UNIX->new(Local => $ARGV[0], Listen => 5);
$SIG{PIPE} = "IGNORE";
while ($client = $server->accept) { print $client join(" ", $$, $child, $<, sort keys %ENV); close $client }`;

const program = (name, more) => ({
  name,
  command: [PERL, `${FOLDER}/server.pl`, SOCKET],
  files: { "server.pl": SERVER },
  stopSignal: "TERM",
  ...more,
});

function supervise(policy) {
  const lines = [];
  const programs = new Programs((_, line) => lines.push(line));
  const adopt = (more) => programs.adopt({ declared: [], maxOnDemand: 2, ...policy, ...more });
  adopt();
  onTestFinished(() => programs.stop(0));
  const hold = async (wanted) => {
    const lease = await programs.lease(wanted);
    const [pid, child, uid, ...names] = (await text(connect(lease.socket))).split(" ");
    return { ...lease, pid: Number(pid), child: Number(child), uid: Number(uid), names };
  };
  const ask = async (wanted) => {
    const held = await hold(wanted);
    held.release();
    return held;
  };
  return { programs, lines, adopt, hold, ask, names: () => programs.status().map(({ name }) => name) };
}

const ends = (pid) => expect.poll(() => isRunning(pid), { timeout: 5000 }).toBe(false);

describe.skipIf(!existsSync(PERL))("a program", () => {
  test("is not root, gets no variable but PATH and its own, and has a private socket", async () => {
    const { ask, lines, programs } = supervise();
    const { pid, uid, names, socket } = await ask(program("a", { env: { OWN: "1" } }));
    expect([uid === 0, names, statSync(dirname(socket)).mode & 0o77]).toEqual([false, ["OWN", "PATH"], 0]);
    expect(programs.status()).toEqual([{ name: "a", state: "running", pid, restarts: 0, lastFailure: null }]);
    await expect.poll(() => lines).toEqual(["a: listening"]);
  });

  test("that dies loses its children and its folder, and is started again", async () => {
    const { ask, programs } = supervise();
    const first = await ask(program("a"));
    process.kill(first.pid, "SIGKILL");
    await expect.poll(() => programs.status()[0]).toMatchObject({ state: "running", restarts: 1 });
    expect(programs.status()[0].lastFailure).toBe("ended with SIGKILL");
    expect([await isRunning(first.child), existsSync(dirname(dirname(first.socket)))]).toEqual([
      false,
      false,
    ]);
    expect((await ask(program("a"))).pid).not.toBe(first.pid);
  });

  test.each([
    [["/bin/sh", "-c", "exit 3"], "ended with status 3"],
    [["/no/such/program"], "could not be started: /no/such/program: no such file or directory"],
  ])("%j fails its lease, and is tried again after growing delays", async (command, ending) => {
    const { ask, lines } = supervise();
    await expect(ask(program("a", { command }))).rejects.toThrow(ending);
    await expect
      .poll(() => lines.slice(0, 3), { timeout: 5000 })
      .toEqual([0.1, 0.2, 0.4].map((seconds) => `a ${ending}. It is started again in ${seconds} s.`));
  });

  test("whose folder cannot be made fails its lease", async () => {
    vi.stubEnv("TMPDIR", "/no/such/folder");
    onTestFinished(() => vi.unstubAllEnvs());
    await expect(supervise().ask(program("a"))).rejects.toThrow("/no/such/folder");
  });

  test("ends when it is idle, but not while it has a lease", async () => {
    const { hold, ask } = supervise();
    const held = await hold(program("held", { idleMs: 1 }));
    await ends((await ask(program("idle", { idleMs: 1 }))).pid);
    expect(await isRunning(held.pid)).toBe(true);
    held.release();
    await ends(held.pid);
  });

  test("makes room for another, if it is the least recently used", async () => {
    const { ask, names } = supervise();
    for (const name of ["a", "b", "a", "c"]) await ask(program(name));
    expect(names()).toEqual(["a", "c"]);
  });

  test("waits for room while every other one has a lease", async () => {
    const { hold, ask, names } = supervise({ maxOnDemand: 1 });
    const held = await hold(program("a"));
    const waiting = ask(program("b"));
    expect([await isRunning(held.pid), names()]).toEqual([true, ["a"]]);
    held.release();
    await waiting;
    expect(names()).toEqual(["b"]);
  });

  test("that is declared starts at once, outlasts a reload, and ends when one leaves it out", async () => {
    const declared = () => program("a", { idleMs: 1 });
    const { adopt, ask, names } = supervise({ declared: [declared()], maxOnDemand: 0 });
    expect(names()).toEqual(["a"]);
    const { pid } = await ask(declared());
    adopt({ declared: [declared()] });
    expect((await ask(declared())).pid).toBe(pid);
    adopt({ declared: [] });
    await ends(pid);
  });

  test("is replaced when a watched file changes, and the old run finishes its requests", async () => {
    const file = `${makeRoot({ script: "" })}/script`;
    const watching = program("a", { watchedFiles: [file] });
    const { hold, ask } = supervise();
    const old = await hold(watching);
    utimesSync(file, 1, 1);
    expect([(await ask(watching)).pid === old.pid, await isRunning(old.pid)]).toEqual([false, true]);
    old.release();
    await ends(old.pid);
  });

  test("that ignores its signal is killed at the end of a stop", async () => {
    const { ask, programs } = supervise();
    const { pid } = await ask(program("a", { env: { IS_STUBBORN: "1" } }));
    await programs.stop(50);
    expect([await isRunning(pid), programs.status()]).toEqual([false, []]);
    await expect(ask(program("b"))).rejects.toThrow("stopping");
  });

  test("has a user of its own only if it is declared", async () => {
    await expect(supervise().ask(program("a", { user: "daemon" }))).rejects.toThrow("does not declare");
  });

  test.skipIf(!IS_ROOT).each([
    [{}, {}, 65534],
    [{ user: "#0" }, {}, 65534],
    [{ user: "#1234" }, {}, 1234],
    [{ user: "#1234" }, { user: "#4321" }, 4321],
  ])("under root, with %j and its own %j, runs as %i", async (policy, own, uid) => {
    const declared = program("a", own);
    expect((await supervise({ ...policy, declared: [declared] }).ask(declared)).uid).toBe(uid);
  });
});

test.skipIf(!IS_ROOT || !existsSync("/usr/bin/setpriv"))(
  "supplementary groups are kept, and root never gets the variables",
  () => {
    const identity = { uid: 1234, gid: 1234, groups: [29] };
    const [[file, ...args], options] = commandAs(identity, ["/bin/sh", "-c", "echo $(id -G) $OWN"], {
      OWN: "a b",
    });
    expect([options.env, `${execFileSync(file, args, options)}`]).toEqual([{}, "1234 29 a b\n"]);
  },
);
