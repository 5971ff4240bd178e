import { echoServer } from "../../../../scripts/lib/echo.js";
import { listening } from "../../../support/backend.js";
import { serveSite } from "../../../support/server.js";

/** A site in whose lines and files `APP` is the address of a back end that tells what it was asked. */
export async function proxied(lines, documents = {}, options = { rules: "2.4" }) {
  const app = await listening(echoServer("app"));
  const address = `127.0.0.1:${app.port}`;
  const fill = (text) => text.replaceAll("APP", address);
  const filled = Object.entries(documents).map(([name, text]) => [name, fill(text)]);
  const server = await serveSite(fill(lines), Object.fromEntries(filled), options);
  /** The target that the back end got, or else the status. */
  async function target(path, headers) {
    const { body, status } = await server.get(path, headers);
    return /^\[echo app\] \S+ (.*)/.exec(body)?.[1] ?? status;
  }
  const heard = async (path, headers) =>
    (await server.get(path, headers)).body.replaceAll(address, "APP").split("\n").slice(1, -1);
  return { ...server, app, address, target, heard };
}
