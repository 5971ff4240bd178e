import { closeSync, fstatSync, type Stats, statSync } from "node:fs";
import { Socket } from "node:net";
import type { Writable } from "node:stream";
import { descriptorSink, openForAppending, type Sink, streamSink } from "./sink.ts";

type StandardStream = Writable & { readonly fd: number };

interface Pipe {
  readonly stream: Writable;
  readonly sink: Sink;
  users: number;
}

function identity({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

/**
 * Opens paths and standard streams as sinks. A nearly full pipe takes only part of a write, so two writers would tear
 * each other's lines. Each pipe therefore has one writer, however many names it is opened under.
 */
export class FileSinks {
  private readonly pipes = new Map<string, Pipe>();

  standard(stream: StandardStream): Sink {
    const stats = fstatSync(stream.fd);
    if (stats.isFile()) return descriptorSink(stream.fd, false);
    return this.share(stats) ?? this.add(stats, stream, false);
  }

  path(path: string): Sink {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFIFO() || stats?.isSocket()) {
      // The path may lead to a standard stream, as /dev/stdout does. If that is a socket, it cannot be opened by
      // path.
      const standard = [process.stdout, process.stderr].find(
        ({ fd }) => identity(fstatSync(fd)) === identity(stats),
      );
      if (standard) return this.standard(standard);
    }
    const { descriptor, isPipe } = openForAppending(path);
    if (!isPipe) return descriptorSink(descriptor, true);
    const opened = fstatSync(descriptor);
    const shared = this.share(opened);
    if (shared) closeSync(descriptor);
    return shared ?? this.add(opened, new Socket({ fd: descriptor, readable: false }), true);
  }

  private share(stats: Stats): Sink | undefined {
    const pipe = this.pipes.get(identity(stats));
    return pipe && !pipe.stream.destroyed ? this.use(identity(stats), pipe) : undefined;
  }

  private add(stats: Stats, stream: Writable, closesStream: boolean): Sink {
    const pipe = { stream, sink: streamSink(stream, closesStream), users: 0 };
    this.pipes.set(identity(stats), pipe);
    return this.use(identity(stats), pipe);
  }

  private use(key: string, pipe: Pipe): Sink {
    pipe.users++;
    return {
      write: pipe.sink.write,
      close: async () => {
        if (--pipe.users > 0) return undefined;
        if (this.pipes.get(key) === pipe) this.pipes.delete(key);
        return pipe.sink.close();
      },
    };
  }
}
