import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { echoServer } from "../../scripts/lib/echo.js";
import { closedPort, listening } from "./backend.js";

/**
 * Starts a scenario's back ends on free ports, and gives it with those in the place of the recorded ones.
 * 9009 stands for a back end that is down.
 */
export async function withBackends(scenario, root, phpFpm) {
  const { backends = [] } = scenario;
  if (backends.length === 0) return scenario;
  const ports = new Map([["9009", await closedPort()]]);
  if (backends.includes("php")) {
    const { port, socket } = await phpFpm();
    ports.set("9000", port);
    symlinkSync(socket, join(root, "php.sock"));
  }
  for (const label of backends.filter((each) => each !== "php")) {
    const where = typeof label === "string" ? { path: join(root, label) } : undefined;
    const { port } = await listening(echoServer(label), where);
    if (port) ports.set(`${label}`, port);
  }
  const replace = (text) => text.replace(/(?<=127\.0\.0\.1:)\d{4}\b/g, (port) => ports.get(port) ?? port);
  return JSON.parse(replace(JSON.stringify(scenario)));
}
