// Lays out a request that goes to a back end, for `explain`.
import { escapeControls } from "../../base/escape.ts";
import { shortPath } from "../../base/paths.ts";
import { formatPosition, positionJson } from "../../config/problem.ts";
import type { BackendDescription, ForwardDescription } from "../../site/request/handler.ts";
import type { Row } from "./rounds-text.ts";

function tlsText({ tls }: BackendDescription): string | undefined {
  if (!tls) return undefined;
  const checked = [
    tls.checksName && `the name ${tls.serverName}`,
    tls.checksDates && "dates",
    tls.checksChain && "issuer",
  ];
  return `TLS, checking ${checked.filter(Boolean).join(", ") || "nothing"}`;
}

function backendRows(backend: BackendDescription): Row[] {
  const { address, role, timeoutMs, script } = backend;
  const facts = [address, role, tlsText(backend), `504 after ${timeoutMs / 1000} s of silence`];
  return [
    [script ? "pool" : "back end", facts.filter(Boolean).join("; "), "green"],
    ["script", script ? shortPath(script.file) : "", "green"],
    ...(script?.settings ?? []).map(
      ({ name, value, at }, place): Row => [
        place === 0 ? "  settings" : "",
        `${escapeControls(`${name}=${value}`)} (${formatPosition(at)})`,
      ],
    ),
    ...requestRows(backend),
  ];
}

function requestRows({ request, script }: BackendDescription): Row[] {
  const variables = Object.entries(script?.variables ?? {}).map(([name, value]) =>
    escapeControls(`${name}=${value}`),
  );
  return [...request, ...variables].map((line, at): Row => [at === 0 ? "  it would get" : "", line]);
}

function cgiRows({ directive, at, url, user = "" }: ForwardDescription, backend: BackendDescription): Row[] {
  return [
    ["run by", `${directive} (${formatPosition(at)}); 504 after ${backend.timeoutMs / 1000} s of silence`],
    ["script", escapeControls(shortPath(url)), "green"],
    ["  user", user],
    ["  arguments", escapeControls(backend.script?.arguments?.join(" ") ?? "")],
    ...requestRows(backend),
  ];
}

export function forwardRows(forward: ForwardDescription): Row[] {
  const { directive, at, url, balancing, backends } = forward;
  if (backends[0]?.script?.arguments) return cgiRows(forward, backends[0]);
  return [
    [
      /^(PhpFpm|wsgi)/i.test(directive) ? "run by" : "proxied by",
      `${directive} (${formatPosition(at)}), to ${url}`,
    ],
    ["balancer", balancing ?? ""],
    ...backends.flatMap(backendRows),
  ];
}

export function forwardJson({ directive, at, url, balancing, backends, user }: ForwardDescription): object {
  return {
    directive,
    ...positionJson(at),
    url,
    balancing: balancing ?? null,
    backends: backends.map(({ address, role, tls, timeoutMs, request, script }) => ({
      address,
      role: role ?? null,
      // The fields are copied one by one, since the others may hold a private key.
      tls: tls
        ? {
            name: tls.serverName,
            checksName: tls.checksName,
            checksDates: tls.checksDates,
            checksChain: tls.checksChain,
          }
        : null,
      timeoutMs,
      request,
      script: script?.file ?? null,
      ...(script?.arguments && { user, arguments: script.arguments }),
      variables: script?.variables ?? null,
      settings:
        script?.settings?.map(({ name, value, at }) => ({ name, value, ...positionJson(at) })) ?? null,
    })),
  };
}
