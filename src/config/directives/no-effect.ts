import { setFirst } from "../../base/collections.ts";
import { DirectiveError } from "../problem.ts";
import { ANYWHERE, type Call, type Directive, type DirectiveGroup, ONE, SERVER } from "./directive.ts";
import { UNUSED_TLS } from "./tls-unused.ts";
import { keyword } from "./values.ts";

function notice(name: string, { reader, statement }: Call): void {
  setFirst(reader.draft.withoutEffect, name, statement.at);
}

function accepted(names: string, help: string, override?: Directive["override"]): Directive[] {
  return names.split(" ").map((name) => ({
    name,
    syntax: "...",
    takes: [0, Number.POSITIVE_INFINITY],
    contexts: override ? ANYWHERE : SERVER,
    override,
    inheritance: "none",
    endsInText: true,
    help,
    apply: (_, call) => notice(name, call),
  }));
}

export const noEffect: DirectiveGroup = {
  title: "No effect: accepted, and listed in one notice",
  directives: [
    ...accepted(
      "StartServers MinSpareServers MaxSpareServers MaxRequestsPerChild ThreadsPerChild ListenBacklog ScoreBoardFile LockFile CoreDumpDirectory",
      "Process tuning. See `Workers`.",
    ),
    ...accepted(
      "RLimitCPU RLimitMEM RLimitNPROC ScriptLog ScriptLogLength ScriptLogBuffer",
      "For scripts, which are never run.",
      "any",
    ),
    ...accepted(
      "FancyIndexing IndexOptions DefaultIcon AddIcon AddIconByType AddIconByEncoding AddAlt AddAltByType AddAltByEncoding AddDescription",
      "Listings have one look.",
      "Indexes",
    ),
    ...accepted("LanguagePriority CacheNegotiatedDocs", "Content is not negotiated.", "FileInfo"),
    ...accepted("IdentityCheck", "`%l` is always `-`.", "any"),
    ...accepted("ContentDigest", "No `Content-MD5` is sent.", "Options"),
    ...accepted("AuthAuthoritative", "There is one source of passwords.", "AuthConfig"),
    ...accepted(
      "NameVirtualHost",
      "From Apache 1.3. Here the main server's address decides which vhosts are name-based.",
    ),
    ...UNUSED_TLS,
    {
      name: "ServerType",
      syntax: "standalone",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "`inetd` is an error.",
      apply([word], call) {
        if (keyword(word, ["standalone", "inetd"]) === "inetd") {
          throw new DirectiveError("vhostd cannot run under inetd", "Write ServerType standalone");
        }
        notice("ServerType", call);
      },
    },
  ],
};
