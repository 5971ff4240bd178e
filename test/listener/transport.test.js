// What a connection may expect of any transport. The suite runs once over each.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { chooseAcceptor } from "../../src/base/transport/accept.ts";
import { SocketTransport } from "../../src/base/transport/socket.ts";
import { drained } from "../../src/base/transport/transport.ts";
import { RawClient } from "../support/client.js";

const MORE_THAN_THE_KERNEL_TAKES = 32 * 2 ** 20;

function recorder() {
  const events = [];
  return {
    events,
    receive: (bytes) => events.push(bytes),
    endInput: () => events.push("end"),
    destroy: () => events.push("broken"),
  };
}

async function pair(wanted) {
  const { attach } = await chooseAcceptor(wanted);
  const server = createServer({ allowHalfOpen: true }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const accepted = new Promise((resolve) => attach(server, resolve));
  const client = await RawClient.open(server.address().port);
  const transport = await accepted;
  onTestFinished(() => {
    transport.destroy();
    server.close();
  });
  const receiver = recorder();
  transport.read(receiver);
  return { client, transport, events: receiver.events };
}

test("it knows its addresses", async () => {
  const { client, transport } = await pair();
  const { localAddress, remoteAddress, remotePort } = transport;
  expect([localAddress, remoteAddress, remotePort]).toEqual([
    "127.0.0.1",
    "127.0.0.1",
    client.socket.localPort,
  ]);
});

test("writes that the kernel takes in part are queued, and arrive whole and in order", async () => {
  const { client, transport } = await pair();
  const parts = [randomBytes(MORE_THAN_THE_KERNEL_TAKES), randomBytes(10), randomBytes(20), randomBytes(30)];
  transport.write(parts[0]);
  transport.writev(parts.slice(1, 3));
  transport.write(parts[3]);
  const onDrain = vi.fn();
  transport.onDrain(onDrain);
  await delay(50);
  expect([transport.queued > 0, onDrain.mock.calls.length]).toEqual([true, 0]);
  const whole = Buffer.concat(parts);
  expect((await client.take(whole.length)).equals(whole)).toBe(true);
  await expect.poll(() => onDrain.mock.calls.length).toBe(1);
  expect(transport.queued).toBe(0);
});

test("nothing is received during a pause, and nothing is lost", async () => {
  const { client, transport, events } = await pair();
  transport.pause();
  client.socket.end("\xff\0", "latin1");
  await delay(50);
  expect(events).toEqual([]);
  transport.resume();
  await expect.poll(() => events).toEqual(["\xff\0", "end"]);
});

test("after the client's half-close it can still write, and the end is told once", async () => {
  const { client, transport, events } = await pair();
  client.socket.end();
  await expect.poll(() => events).toEqual(["end"]);
  transport.pause();
  transport.resume();
  transport.write(Buffer.from("late"));
  expect([`${await client.take(4)}`, events]).toEqual(["late", ["end"]]);
});

test("after its own half-close it still reads", async () => {
  const { client, transport, events } = await pair();
  transport.pause();
  transport.end();
  expect(await client.closes()).toBe(true);
  await client.send("more");
  await expect.poll(() => events).toEqual(["more"]);
});

test.each(["reading", "writing"])(
  "a reset while %s breaks it, and ends the wait for a drain",
  async (activity) => {
    const { client, transport, events } = await pair();
    if (activity === "writing") {
      transport.pause();
      transport.write(Buffer.alloc(MORE_THAN_THE_KERNEL_TAKES));
    }
    const waiting = drained(transport);
    client.socket.resetAndDestroy();
    await waiting;
    await expect.poll(() => [events.at(-1), transport.destroyed]).toEqual(["broken", true]);
  },
);

test("destroying it ends the wait for a drain, and later calls do nothing", async () => {
  const { transport } = await pair();
  transport.write(Buffer.alloc(MORE_THAN_THE_KERNEL_TAKES));
  const waiting = drained(transport);
  transport.destroy();
  await waiting;
  transport.write(Buffer.from("x"));
  transport.setNoDelay();
  transport.end();
  await drained(transport);
  expect([transport.destroyed, transport.localAddress]).toEqual([true, undefined]);
});

test("bytes that are put back go to the next reader, or to the detached socket", async () => {
  const { client, transport } = await pair();
  const next = recorder();
  transport.unread("one");
  transport.read(next);
  await expect.poll(() => next.events).toEqual(["one"]);
  transport.unread("two ");
  const socket = transport.detach();
  client.socket.end("three");
  expect((await socket.toArray()).join("")).toBe("two three");
});

test("VHOSTD_TRANSPORT chooses the transport, and a slip in it is an error", async () => {
  expect((await pair("socket")).transport).toBeInstanceOf(SocketTransport);
  expect((await pair("handle")).transport).not.toBeInstanceOf(SocketTransport);
  await expect(chooseAcceptor("quick")).rejects.toThrow("Set it to socket or handle");
});
