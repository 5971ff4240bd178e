/** Holds what `Protocols` and the `H2…` lines say. A setting is undefined until a line gives it. */
export interface Http2Settings {
  /** The protocols are in order of preference. */
  readonly protocols?: readonly string[];
  readonly protocolsHonorOrder?: boolean;
  readonly h2MaxSessionStreams?: number;
  readonly h2WindowSize?: number;
  readonly h2MaxHeaderBlockLen?: number;
  /** `H2StreamTimeout` is in seconds. */
  readonly h2StreamTimeout?: number;
}

export const HTTP2_DEFAULTS = {
  h2MaxSessionStreams: 100,
  h2WindowSize: 65_535,
  h2MaxHeaderBlockLen: 65_536,
} satisfies Http2Settings;

/** Returns the protocol for a TLS client that offers both. Every such client puts HTTP/2 first. */
export function preferredProtocol({ protocols, protocolsHonorOrder }: Http2Settings): "h2" | "http/1.1" {
  if (!protocols?.includes("h2")) return "http/1.1";
  const first = protocols.find((name) => name === "h2" || name === "http/1.1");
  return first === "h2" || protocolsHonorOrder === false ? "h2" : "http/1.1";
}
