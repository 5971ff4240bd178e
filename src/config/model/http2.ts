/** What `Protocols` and the `H2…` lines say. Each is undefined until a line does. */
export interface Http2Settings {
  /** In the order of preference. */
  readonly protocols?: readonly string[];
  readonly protocolsHonorOrder?: boolean;
  readonly h2MaxSessionStreams?: number;
  readonly h2WindowSize?: number;
  readonly h2MaxHeaderBlockLen?: number;
  /** Seconds. */
  readonly h2StreamTimeout?: number;
}

export const HTTP2_DEFAULTS = {
  h2MaxSessionStreams: 100,
  h2WindowSize: 65_535,
  h2MaxHeaderBlockLen: 65_536,
} satisfies Http2Settings;

/** Which version a TLS client gets if it offers both. Every client that has both puts HTTP/2 first. */
export function preferredProtocol({ protocols, protocolsHonorOrder }: Http2Settings): "h2" | "http/1.1" {
  if (!protocols?.includes("h2")) return "http/1.1";
  const first = protocols.find((name) => name === "h2" || name === "http/1.1");
  return first === "h2" || protocolsHonorOrder === false ? "h2" : "http/1.1";
}
