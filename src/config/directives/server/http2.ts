import { HTTP2_DEFAULTS, type Http2Settings } from "../../model/http2.ts";
import { DirectiveError } from "../../problem.ts";
import { integer, onOff } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Args,
  type Call,
  type Directive,
  type DirectiveGroup,
  noteNoEffect,
  SERVER,
  warn,
} from "../directive.ts";
import { seconds } from "./connections.ts";

/**
 * Declares an HTTP/2 setting. A wrong line is only a warning, because 0.1.0 accepted these with any arguments,
 * anywhere.
 */
function setting(
  name: string,
  syntax: string,
  byDefault: string,
  help: string,
  read: (words: Args, call: Call) => Http2Settings,
): Directive {
  return {
    name,
    syntax,
    takes: [0, Number.POSITIVE_INFINITY],
    contexts: ANYWHERE,
    override: "any",
    default: byDefault,
    help: `${help} Inside a section, the line has no effect.`,
    apply(words, call) {
      if (!SERVER.includes(call.context) || words.length === 0) return noteNoEffect(call, name);
      try {
        Object.assign(call.server.settings, read(words, call));
      } catch (error) {
        if (!(error instanceof DirectiveError)) throw error;
        warn(
          call,
          "not-honoured",
          `${error.message}, so ${name} does nothing`,
          error.fix ?? "Remove the line",
        );
      }
    },
  };
}

function protocols(words: Args, call: Call): Http2Settings {
  const names = words.map((word) => word.toLowerCase());
  const other = names.find((name) => !/^(h2|http\/1\.[01]|acme-tls\/1)$/.test(name));
  if (other) {
    const lack = other === "h2c" ? "speaks HTTP/2 only over TLS" : `does not speak ${other}`;
    warn(call, "not-honoured", `vhostd ${lack}, so ${other} in Protocols does nothing`, `Remove ${other}`);
  }
  return { protocols: [...(call.server.settings.protocols ?? []), ...names] };
}

export const http2: DirectiveGroup = {
  title: "HTTP/2",
  directives: [
    setting(
      "Protocols",
      "PROTOCOL ...",
      "http/1.1",
      "`Protocols h2 http/1.1` offers HTTP/2 to TLS clients that name this server. The first protocol is preferred, and HTTP/1.1 is always offered. `h2c` is not supported, and gets a warning.",
      protocols,
    ),
    setting(
      "ProtocolsHonorOrder",
      "On|Off",
      "On",
      "`Off` gives HTTP/2 to a client that offers it, wherever `h2` stands in `Protocols`.",
      ([word]) => ({ protocolsHonorOrder: onOff(word) }),
    ),
    setting(
      "H2MaxSessionStreams",
      "NUMBER",
      `${HTTP2_DEFAULTS.h2MaxSessionStreams}`,
      "The most requests that one connection may have open.",
      ([word]) => ({ h2MaxSessionStreams: integer(word, 1, 10_000) }),
    ),
    setting(
      "H2WindowSize",
      "BYTES",
      `${HTTP2_DEFAULTS.h2WindowSize}`,
      "How much of a request's body a client may send ahead of what has been read.",
      ([word]) => ({ h2WindowSize: integer(word, 1024) }),
    ),
    setting(
      "H2MaxHeaderBlockLen",
      "BYTES",
      `${HTTP2_DEFAULTS.h2MaxHeaderBlockLen}`,
      "The most that a response's headers may hold together, or 0 for the default. Past it the client gets 500.",
      ([word]) => ({ h2MaxHeaderBlockLen: integer(word, 0) || undefined }),
    ),
    setting(
      "H2StreamTimeout",
      "SECONDS",
      "`Timeout`",
      "The longest that a stream may stall while it sends or receives a body.",
      ([word]) => ({ h2StreamTimeout: seconds(word) || undefined }),
    ),
  ],
};
