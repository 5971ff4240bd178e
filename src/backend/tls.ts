// Loaded only for a back end that speaks TLS.
import { isIP } from "node:net";
import { checkServerIdentity, connect, createSecureContext, type TLSSocket } from "node:tls";
import { describeError } from "../base/errors.ts";
import { type connect as connectPlain, outlivingWrites } from "../base/transport/connect.ts";
import { TlsTransport } from "../base/transport/tls.ts";
import { type Backend, type BackendTls, failureOf } from "./backend.ts";

export function tlsConnector(backend: Backend, tls: BackendTls): typeof connectPlain {
  const { ca, clientCertificate, minVersion, maxVersion, ciphers, serverName } = tls;
  const options = {
    secureContext: createSecureContext({ ca, ...clientCertificate, minVersion, maxVersion, ciphers }),
    servername: isIP(serverName) ? undefined : serverName,
    ALPNProtocols: ["http/1.1"],
    allowHalfOpen: true,
    // Node checks all or nothing, and each of the three checks has a directive of its own.
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  };
  return (to, done) => {
    const socket = connect({ ...options, ...("path" in to ? to : { host: to.address, port: to.port }) });
    let isConnected = false;
    const fail = (error: Error & { reason?: string }): void => {
      const cause = error.reason ?? describeError(error);
      done(isConnected ? failureOf(backend, "untrusted", `failed the TLS handshake: ${cause}`) : error);
    };
    socket.once("error", fail).once("connect", () => {
      isConnected = true;
      socket.setNoDelay();
    });
    socket.once("secureConnect", () => {
      socket.off("error", fail);
      const fault = faultIn(socket, tls);
      done(fault ? failureOf(backend, "untrusted", `has a certificate that ${fault}`) : undefined);
    });
    return new TlsTransport(outlivingWrites(socket));
  };
}

function faultIn(socket: TLSSocket, tls: BackendTls): string | undefined {
  const certificate = socket.getPeerCertificate();
  const { valid_from: from, valid_to: to } = certificate;
  const now = Date.now();
  if (tls.checksDates && !(Date.parse(from) <= now && now <= Date.parse(to)))
    return `is valid only from ${from} to ${to}`;
  if (tls.checksChain && !socket.authorized) return `is not trusted: ${socket.authorizationError}`;
  if (tls.checksName && checkServerIdentity(tls.serverName, certificate))
    return `is not for ${tls.serverName}`;
  return undefined;
}
