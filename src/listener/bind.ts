import { once } from "node:events";
import { createServer, type Server } from "node:net";
import { formatEndpoint } from "../base/address.ts";
import { describeError, errorCode, Failure } from "../base/errors.ts";
import { ANY_ADDRESS, type Listen } from "../config/model/config.ts";
import { formatPosition } from "../config/problem.ts";

const BACKLOG = 4096;

const FIXES: Readonly<Record<string, string>> = {
  EADDRINUSE: " Stop the program that has the port, or choose another.",
  EACCES: " A port below 1024 needs root, or the capability CAP_NET_BIND_SERVICE.",
  EADDRNOTAVAIL: " This machine does not have that address.",
};

export async function bind(listen: Listen): Promise<Server> {
  // Without `allowHalfOpen`, a client that has finished sending would lose its responses.
  const server = createServer({ allowHalfOpen: true });
  // With no host, Node takes both families, or IPv4 alone on a machine without IPv6.
  server.listen({
    host: listen.address === ANY_ADDRESS ? undefined : listen.address,
    port: listen.port,
    backlog: BACKLOG,
  });
  try {
    await once(server, "listening");
    return server;
  } catch (error) {
    const fix = FIXES[errorCode(error) ?? ""] ?? "";
    throw new Failure(
      `${formatPosition(listen.at)}: Cannot listen on ${formatEndpoint(listen)}: ${describeError(error)}.${fix}`,
    );
  }
}

/** Returns whether this machine has an address. Only the system can tell, so a free port is bound on it and closed again. */
export async function canBindTo(address: string): Promise<boolean> {
  const server = createServer().listen({ host: address, port: 0 });
  try {
    await once(server, "listening");
    server.close();
    return true;
  } catch (error) {
    return !["EADDRNOTAVAIL", "EAFNOSUPPORT"].includes(errorCode(error) ?? "");
  }
}
