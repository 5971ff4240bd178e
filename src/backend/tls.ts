import { isIP } from "node:net";
import { Duplex } from "node:stream";
import type { SecureContext, TLSSocket } from "node:tls";
import { describeError } from "../base/errors.ts";
import { loadTls } from "../base/on-demand.ts";
import { connect } from "../base/transport/connect.ts";
import { TlsTransport } from "../base/transport/tls.ts";
import type { Receiver, Transport } from "../base/transport/transport.ts";
import { type Backend, type BackendTls, failureOf } from "./backend.ts";

/** Returns a function like `connect`, which also makes the handshake and checks the certificate. */
export function tlsConnector(backend: Backend, tls: BackendTls): typeof connect {
  const { ca, clientCertificate, minVersion, maxVersion, ciphers, serverName } = tls;
  let secureContext: SecureContext | undefined;
  const options = {
    servername: isIP(serverName) ? undefined : serverName,
    ALPNProtocols: ["http/1.1"],
    // Node checks a certificate's chain, name and dates all together or not at all, but each has a directive of its
    // own.
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  };
  return (to, done) => {
    secureContext ??= loadTls().createSecureContext({
      ca,
      ...clientCertificate,
      minVersion,
      maxVersion,
      ciphers,
    });
    const wire = connect(to, (error) => (error ? done(error) : transport.startHandshake()));
    const stream = streamOver(wire);
    const socket = loadTls().connect({ ...options, secureContext, socket: stream });
    const transport = new BackendTlsTransport(socket, stream, wire);
    const fail = (error: Error & { reason?: string }): void =>
      done(
        failureOf(backend, "untrusted", `failed the TLS handshake: ${error.reason ?? describeError(error)}`),
      );
    socket.once("error", fail).once("secureConnect", () => {
      socket.off("error", fail);
      const fault = faultIn(socket, tls);
      done(fault ? failureOf(backend, "untrusted", `has a certificate that ${fault}`) : undefined);
    });
    return transport;
  };
}

/** Returns a stream that writes to a transport once it is uncorked. */
function streamOver(wire: Transport): Duplex {
  const stream = new Duplex({
    read: () => undefined,
    writev(chunks, callback) {
      wire.writev(chunks.map(({ chunk }) => chunk));
      wire.onDrain(callback);
    },
    final(callback) {
      wire.end();
      callback();
    },
    destroy(error, callback) {
      wire.destroy();
      callback(error);
    },
  });
  stream.cork();
  return stream;
}

/**
 * A TLS connection that counts as broken if it closes without `close_notify`, since a body that ends with its
 * connection may then have been cut (RFC 9112, section 9.8). Node reports both kinds of close as `end`. So the TLS
 * socket is never told of the TCP close, and its `end` can only mean `close_notify`.
 */
class BackendTlsTransport extends TlsTransport {
  private readonly stream: Duplex;
  /** The connection beneath TLS. Only this is paused, so that all its bytes have been delivered when it closes. */
  private readonly wire: Transport;

  constructor(socket: TLSSocket, stream: Duplex, wire: Transport) {
    super(socket);
    this.stream = stream;
    this.wire = wire;
  }

  startHandshake(): void {
    const { socket, stream } = this;
    const breakOff = (): void => void socket.destroy(new Error("the connection was closed"));
    this.wire.read({
      receive: (bytes) => stream.push(Buffer.from(bytes, "latin1")),
      endInput: () => setImmediate(() => socket.readableEnded || breakOff()),
      destroy: () => setImmediate(breakOff),
    });
    stream.uncork();
  }

  override read(receiver: Receiver): void {
    super.read(receiver);
    this.resume();
  }

  override pause(): void {
    this.wire.pause();
  }

  override resume(): void {
    this.wire.resume();
  }
}

/** Returns what is wrong with the back end's certificate, if anything. */
function faultIn(socket: TLSSocket, tls: BackendTls): string | undefined {
  const certificate = socket.getPeerCertificate();
  const { valid_from: from, valid_to: to } = certificate;
  const now = Date.now();
  if (tls.checksDates && !(Date.parse(from) <= now && now <= Date.parse(to)))
    return `is valid only from ${from} to ${to}`;
  if (tls.checksChain && !socket.authorized) return `is not trusted: ${socket.authorizationError}`;
  if (tls.checksName && loadTls().checkServerIdentity(tls.serverName, certificate))
    return `is not for ${tls.serverName}`;
  return undefined;
}
