// Node's private interfaces, as `handle.ts` uses them. `accept.ts` tries them out before any client meets them.
import type { Bytes } from "../bytes.ts";

export interface SocketName {
  address?: string;
  port?: number;
}

/** Node's `TCP` or `Pipe` handle. Only `TCP` has the optional methods. Each returns 0, or an error's negative number. */
export interface Handle {
  owner: { deliver(count: number): void } | undefined;
  onread: (this: Handle) => void;
  onconnection: (status: number, handle: Handle) => void;
  connect(request: Completion, addressOrPath: string, port?: number): number;
  connect6(request: Completion, address: string, port: number): number;
  useUserBuffer(buffer: Buffer): void;
  readStart(): number;
  readStop(): number;
  writeBuffer(request: Completion, bytes: Buffer): number;
  writev(request: Completion, buffers: Buffer[], areAllBuffers: true): number;
  shutdown(request: Completion): number;
  setNoDelay?(isOn: boolean): number;
  getsockname?(name: SocketName): number;
  getpeername?(name: SocketName): number;
  reset?(): number;
  close(): void;
}

export interface Completion {
  oncomplete: (status: number) => void;
  /** This keeps the bytes that are being written from the garbage collector. */
  held: unknown;
}

export interface Bindings {
  readonly WriteWrap: new () => Completion;
  readonly ShutdownWrap: new () => Completion;
  readonly TCPConnectWrap: new () => Completion;
  readonly PipeConnectWrap: new () => Completion;
  readonly newTcp: () => Handle;
  readonly newPipe: () => Handle;
  /** Where the latest read or write leaves its outcome, at the three indexes below. */
  readonly streamBaseState: Int32Array;
  readonly kReadBytesOrError: number;
  readonly kBytesWritten: number;
  readonly kLastWriteWasAsync: number;
}

type Binding = Bindings &
  Record<"TCP" | "Pipe", new (type: number) => Handle> & { constants: { SOCKET: number } };

// biome-ignore format: a list of names reads best as a paragraph.
const HANDLE_METHODS = ["connect", "connect6", "useUserBuffer", "readStart", "readStop", "writeBuffer", "writev",
  "shutdown", "setNoDelay", "getsockname", "getpeername", "reset", "close", "onconnection"] as const;

const READ_SIZE = 64 * 1024;
/** All connections read into this one buffer, since each read is copied out before the next. */
export const readBuffer = Buffer.allocUnsafeSlow(READ_SIZE) as Buffer & {
  latin1Slice(from: number, to: number): Bytes;
};

/** Loads Node's private classes and constants, and throws if one is missing. */
export function loadBindings(listener: Handle): Bindings {
  const [stream, tcp, pipe] = ["stream_wrap", "tcp_wrap", "pipe_wrap"].map((name) =>
    (process as unknown as { binding(name: string): Binding }).binding(name),
  ) as [Binding, Binding, Binding];
  const { WriteWrap, ShutdownWrap, streamBaseState, kReadBytesOrError, kBytesWritten, kLastWriteWasAsync } =
    stream;
  const { TCP, TCPConnectWrap } = tcp;
  const { Pipe, PipeConnectWrap } = pipe;
  const classes = [WriteWrap, ShutdownWrap, TCP, TCPConnectWrap, Pipe, PipeConnectWrap];
  const functions = [...classes, readBuffer.latin1Slice, ...HANDLE_METHODS.map((name) => listener[name])];
  const isKnown =
    functions.every((each) => typeof each === "function") &&
    [kReadBytesOrError, kBytesWritten, kLastWriteWasAsync].every((index) => index in streamBaseState);
  if (!isKnown) throw new Error("this Node's TCP handles have changed");
  return {
    WriteWrap,
    ShutdownWrap,
    TCPConnectWrap,
    PipeConnectWrap,
    newTcp: () => new TCP(tcp.constants.SOCKET),
    newPipe: () => new Pipe(pipe.constants.SOCKET),
    streamBaseState,
    kReadBytesOrError,
    kBytesWritten,
    kLastWriteWasAsync,
  };
}
