import type { Check } from "../finding.ts";
import { cgiCannotStart, cgiMissing, cgiNotRun } from "./cgi.ts";
import { brokenHtaccess, rootClosed } from "./files.ts";
import {
  authWithoutRequire,
  digestRealm,
  secretServed,
  serverPathBypass,
  statusUnguarded,
  urlInDirectory,
} from "./guards.ts";
import { actionNoScript, brokenAsIs, brokenImageMap } from "./handlers.ts";
import { aliasHides, virtualRootCanonical } from "./mapping.ts";
import { indexSkipsPhp, phpWithoutPool } from "./php.ts";
import { proxyLoop, proxyNoMembers, proxyTlsOff, proxyUnverified } from "./proxy/backends.ts";
import { proxyClientHost, proxyDirectoryGuard } from "./proxy/guards.ts";
import { proxyHidden, proxyLateExclusion, proxySlash } from "./proxy/passes.ts";
import { redirectLoop } from "./redirect-loops.ts";
import { rewriteMapMissing, rewriteOff, rewriteSlash } from "./rewriting.ts";
import { wsgiBroken } from "./wsgi.ts";

/** These checks search the document roots and try requests, which a server that is starting should not wait for. */
export const SITE_CHECKS: readonly Check[] = [
  urlInDirectory,
  authWithoutRequire,
  digestRealm,
  statusUnguarded,
  secretServed,
  serverPathBypass,
  aliasHides,
  virtualRootCanonical,
  redirectLoop,
  rewriteOff,
  rewriteSlash,
  rewriteMapMissing,
  proxySlash,
  proxyHidden,
  proxyLateExclusion,
  proxyDirectoryGuard,
  proxyLoop,
  proxyClientHost,
  proxyTlsOff,
  proxyUnverified,
  proxyNoMembers,
  phpWithoutPool,
  indexSkipsPhp,
  cgiCannotStart,
  cgiNotRun,
  cgiMissing,
  wsgiBroken,
  actionNoScript,
  brokenImageMap,
  brokenAsIs,
  brokenHtaccess,
  rootClosed,
];
