// These directives tune Apache's internals, its looks, or something that never runs here.
import { Unsupported } from "../../problem.ts";
import { keyword } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type Directive,
  type DirectiveGroup,
  noteNoEffect,
  ONE,
  ONE_OR_MORE,
  SERVER,
  TWO_OR_MORE,
  warnOfNicety,
} from "../directive.ts";
import { UNUSED_TLS } from "./tls.ts";

type Override = Directive["override"];

/**
 * Declares directives that are accepted with any arguments. A name that ends in `*` stands for every name with that
 * prefix.
 */
function accepted(names: string, help: string, override?: Override): Directive[] {
  return names.split(/\s+/).map((name) => ({
    name,
    syntax: "...",
    takes: [0, 0],
    contexts: override ? ANYWHERE : SERVER,
    override,
    inheritance: "none",
    split: () => [],
    help,
    apply: (_, call) => noteNoEffect(call, name.endsWith("*") ? undefined : name),
  }));
}

/**
 * Declares directives that have no effect while their arguments match `harmless`, and call `otherwise` if they do
 * not.
 */
function harmlessAs(
  names: string,
  harmless: RegExp,
  help: string,
  otherwise: (call: Call, line: string) => void,
): Directive[] {
  return names.split(/\s+/).map((name) => ({
    name,
    syntax: "...",
    takes: ONE_OR_MORE,
    contexts: ANYWHERE,
    override: "any",
    inheritance: "none",
    help,
    apply: (words, call) =>
      harmless.test(words.join(" ")) ? noteNoEffect(call, name) : otherwise(call, `${name} ${words[0]}`),
  }));
}

const OFF = /^off$/i;

function nicety(names: string, harmless: RegExp, when: string, lack: string): Directive[] {
  return harmlessAs(names, harmless, `${when} is a warning: vhostd ${lack}.`, (call) =>
    warnOfNicety(call, lack),
  );
}

function refusedUnless(
  names: string,
  harmless: RegExp,
  when: string,
  lack: string,
  fix: string,
): Directive[] {
  return harmlessAs(names, harmless, `${when} is an error: vhostd ${lack}.`, (_, line) => {
    throw new Unsupported(`vhostd ${lack}, so it cannot honour ${line}`, fix);
  });
}

const TUNING = [
  ...accepted(
    `StartServers StartThreads MinSpareServers MaxSpareServers MinSpareThreads MaxSpareThreads ServerLimit ThreadLimit
     MaxThreads ThreadsPerChild ThreadStackSize MaxRequestWorkers MaxRequestsPerChild MaxConnectionsPerChild
     MaxRequestsPerThread ExcessRequestsPerChild NumServers MaxThreadsPerChild MaxMemFree AsyncRequestWorkerFactor
     ScoreBoardFile ShmemUIDisUser LockFile Mutex AcceptMutex SSLMutex DefaultRuntimeDir DefaultStateDir
     CoreDumpDirectory EnableExceptionHook GprofDir WatchdogInterval LoadFile
     MaxCPUPerChild MaxDATAPerChild MaxNOFILEPerChild MaxRSSPerChild MaxSTACKPerChild`,
    "Process tuning. See `Workers` and `MaxClients`.",
  ),
  ...accepted(
    `ListenBacklog ListenCoresBucketsRatio ListenTCPDeferAccept AcceptFilter Win32DisableAcceptEx ReceiveBufferSize
     Protocol ProtocolReqCheck MergeTrailers RegisterHttpMethod`,
    "Tuning of sockets and the protocol.",
  ),
  ...accepted(
    `EnableMMAP EnableSendfile ReadBufferSize BufferSize FlushMaxPipelined FlushMaxThreshold MaxRanges
     MaxRangeOverlaps MaxRangeReversals LimitInternalRecursion MMapFile Cache* MCache* MemcacheConnTTL
     RedisConnPoolTTL RedisTimeout`,
    "vhostd has its own cache, buffers and bounds.",
    "any",
  ),
  ...accepted(
    `DeflateBufferSize DeflateMemLevel DeflateWindowSize DeflateFilterNote DeflateAlterETag DeflateInflate*
     BrotliCompressionWindow BrotliCompressionMaxInputBlock BrotliFilterNote BrotliAlterETag`,
    "Tuning of compression. Each coding always has its own `ETag`.",
    "any",
  ),
  ...accepted(
    "H2*",
    "The rest of mod_http2: its workers, buffers, padding, push, early hints and upgrades.",
    "any",
  ),
  ...accepted("ModPagespeed* mod_gzip_*", "Pages are sent as they are, or compressed by `DEFLATE`.", "any"),
];

const NEVER_RUNS = [
  ...accepted(
    `ScriptSock ScriptInterpreterSource CGI* Suexec QualifyRedirectURL DirectoryCheckHandler SSI* ISAPI*
     php_* suPHP_* Fcgid* XSendFile*`,
    "For the modules that run scripts and includes inside Apache.",
    "any",
  ),
  ...accepted(
    "LimitXMLRequestBody KeptBodySize DavBasePath DavLock* DavGenericLockDB DavMinTimeout DavDepthInfinity SetInputFilter AddInputFilter RemoveInputFilter",
    "A request's body goes to a back end as it is, or nowhere.",
    "any",
  ),
  ...accepted(
    `ProxyStatus ProxyBadHeader ProxyIOBufferSize ProxyReceiveBufferSize ProxyPassInterpolateEnv
     ProxyWebsocketFallbackToProxyHttp ProxyFtp* ProxyHC* BalancerGrowth BalancerPersist`,
    "Tuning of mod_proxy. A back end's malformed header always gets 502.",
    "any",
  ),
  ...accepted("ProxyHTML*", "A back end's pages are sent as they are.", "any"),
  ...accepted(
    "AuthAuthoritative AuthBasicAuthoritative AuthDigest* AuthnCache* LDAP* DBD*",
    "There is one source of passwords. A line that asks for another is an error.",
    "AuthConfig",
  ),
  ...accepted(
    "SecRuleRemoveById SecRequestBodyAccess SecResponseBodyAccess SecFilterScanPOST SecServerSignature",
    "There is no ModSecurity. A line that turns it on is an error.",
    "any",
  ),
];

const LOOKS = [
  ...accepted("IndexStyleSheet IndexHeadInsert IndexIgnoreReset", "Listings have one design.", "Indexes"),
  ...accepted(
    "CacheNegotiatedDocs",
    "`Vary` tells caches what a negotiated response depends on.",
    "FileInfo",
  ),
  ...accepted("MimeMagicFile ModMimeUsePathInfo", "A file's type comes from its name.", "any"),
  ...accepted(
    "ExtendedStatus SeeRequestTail AddModuleInfo AddVersionComponent",
    "The status page is always the same.",
  ),
  ...accepted("IdentityCheck IdentityCheckTimeout", "`%l` is always `-`.", "any"),
  ...accepted("BufferedLogs LogIOTrackTTFB ForensicLog LogMessage DumpIO*", "See `CustomLog`.", "any"),
  ...accepted("RewriteLog RewriteLogLevel RewriteLock", "`vhostd explain` traces the rules."),
  ...accepted("ContentDigest", "No `Content-MD5` is sent.", "Options"),
  ...accepted(
    "CookieDomain CookieExpires CookieHTTPOnly CookieName CookieSameSite CookieSecure CookieStyle CheckCaseOnly CheckBasenameMatch MetaDir MetaSuffix FilterDeclare FilterProtocol FilterChain FilterTrace",
    "These configure features that vhostd lacks, such as `CookieTracking` and `CheckSpelling`.",
    "any",
  ),
];

const NICETIES = [
  ...nicety("RedirectRelative", OFF, "`On`", "always redirects to a full URL"),
  ...nicety("CheckSpelling", OFF, "`On`", "does not correct a URL's spelling"),
  ...nicety("CookieTracking", OFF, "`On`", "sets no tracking cookies"),
  ...nicety("MergeSlashes", /^on$/i, "`Off`", "always merges slashes"),
  ...nicety("UseCanonicalPhysicalPort", OFF, "`On`", "does not put the socket's port in redirects"),
  ...nicety(
    "HttpProtocolOptions",
    /^((strict|lenientmethods|allow0\.9) ?)+$/i,
    "Any but the default",
    "has one way to parse requests",
  ),
];

const REFUSED: readonly Directive[] = [
  ...refusedUnless(
    "ProxyRequests",
    OFF,
    "`On`",
    "is never a forward proxy",
    "Write ProxyRequests Off: ProxyPass does not need it",
  ),
  ...refusedUnless("Dav", OFF, "`On`", "has no WebDAV", "Remove the line to serve the files read-only"),
  ...refusedUnless(
    "SecRuleEngine SecFilterEngine",
    /^(off|detectiononly)$/i,
    "`On`",
    "has no ModSecurity",
    "Run it in a proxy in front",
  ),
  ...refusedUnless("MetaFiles", OFF, "`On`", "reads no meta files", "Use Header"),
  ...refusedUnless(
    "StrictHostCheck",
    OFF,
    "`On`",
    "does not refuse unknown names that way",
    "Put a vhost first that denies everything",
  ),
  ...refusedUnless(
    "AllowMethods",
    /^reset$|^(?=.*\bGET\b)(?=.*\bPOST\b)(?=.*\bOPTIONS\b)/i,
    "A list that lacks `GET`, `POST` or `OPTIONS`",
    "limits methods by sections",
    "Use <LimitExcept> with Require all denied",
  ),
  ...refusedUnless(
    "RegexDefaultOptions",
    /^(\+(dotall|dollar_endonly) ?)+$/i,
    "Any but the default",
    "has no such options",
    "Begin each pattern with its own, such as (?i)",
  ),
  {
    name: "FilterProvider",
    syntax: "NAME FILTER ...",
    takes: TWO_OR_MORE,
    contexts: ANYWHERE,
    override: "Options",
    inheritance: "none",
    help: "vhostd does not chain filters. A line for a filter that compresses is a warning, and any other is an error.",
    apply([, filter], call) {
      if (!/^(deflate|brotli_compress)$/i.test(filter))
        throw new Unsupported("vhostd has no filters but DEFLATE and BROTLI_COMPRESS", "Remove the line");
      warnOfNicety(
        call,
        "does not chain filters",
        "To compress, write AddOutputFilterByType DEFLATE and the types",
      );
    },
  },
];

export const noEffect: DirectiveGroup = {
  title: "No effect: accepted, and listed in one note",
  directives: [
    ...TUNING,
    ...NEVER_RUNS,
    ...LOOKS,
    ...accepted("NameVirtualHost", "`VhostRules` decides which vhosts are name-based."),
    ...UNUSED_TLS,
    ...NICETIES,
    ...REFUSED,
    {
      name: "ServerType",
      syntax: "standalone",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      help: "Only `standalone` is accepted. `inetd` is an error.",
      apply([word], call) {
        if (keyword(word, ["standalone", "inetd"]) === "inetd")
          throw new Unsupported("vhostd cannot run under inetd", "Write ServerType standalone");
        noteNoEffect(call, "ServerType");
      },
    },
  ],
};
