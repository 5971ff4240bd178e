// Checks for `ProxyPass` lines that cannot do what they seem to say.
import { type Bytes, toText } from "../../../../base/bytes.ts";
import { isSegmentPrefix, joinPath } from "../../../../base/paths.ts";
import type { Server } from "../../../../config/model/config.ts";
import { splitOrigin } from "../../../../config/model/proxy.ts";
import type { ProxyPass } from "../../../../config/model/rules/proxy.ts";
import { formatPosition } from "../../../../config/problem.ts";
import { patternText, routesOf } from "../../../words/backends.ts";
import type { Check } from "../../finding.ts";
import { eachRoute } from "./routes.ts";

export const proxySlash: Check = {
  code: "proxy-slash",
  severity: "warning",
  find: ({ config }) =>
    eachRoute(config, (_, { at, pass }) => {
      const { from, url } = pass ?? {};
      if (typeof from !== "string" || url === undefined || from.endsWith("/") === url.endsWith("/"))
        return undefined;
      // uwsgi drops the doubled slash, and Debian's Mailman relies on that.
      if (/^uwsgi:\/\/[^/]+\/$/i.test(url)) return undefined;
      const sample = joinPath(from, "page");
      const result = toText(url + sample.slice(from.length));
      const isNoUrl = splitOrigin(url)[1] === "";
      return {
        at,
        message: `Only one side ends in a slash, so ${toText(sample)} ${isNoUrl ? `would go to ${result}, and gets an error` : `goes to ${result}`}`,
        fix: `End both in a slash: ${toText(joinPath(from, "/"))} and ${toText(joinPath(url, "/"))}`,
      };
    }),
};

/** Returns the whole segments that begin every path that a line matches. */
function startOf({ from }: ProxyPass): Bytes {
  if (typeof from === "string") return from;
  // An alternative outside any group need not begin at the anchor.
  if (from.source.replace(/\([^()]*\)/g, "").includes("|")) return "/";
  return /^\^(\/(?:[\w~-]+\/)*)(?![?*{])/.exec(from.source)?.[1] ?? "/";
}

function covers(first: ProxyPass, second: ProxyPass): boolean {
  const { from } = first;
  if (typeof from === "string") return isSegmentPrefix(from, startOf(second));
  if (typeof second.from !== "string" && second.from.source === from.source) return true;
  const prefix = /^\^?([\w/~-]*)(?:\.\*|\(\.\*\))\$?$/.exec(from.source)?.[1];
  return prefix !== undefined && startOf(second).startsWith(prefix);
}

/** Returns an earlier line that matches every path that `pass` does, and the fix. */
function hiderOf(server: Server, pass: ProxyPass, main: Server): [ProxyPass, fix: string] | undefined {
  // The last `<Location>` to match wins, and comes before the server's own lines.
  const located = server.lists.locations.flatMap(({ layer }) => layer.proxying?.pass ?? []).reverse();
  const all = [...located, ...(server.lists.proxy?.passes ?? [])];
  const hider = all.slice(0, all.indexOf(pass)).find((each) => covers(each, pass));
  if (!hider) return undefined;
  if (located.includes(hider))
    return [
      hider,
      `${located.includes(pass) ? "Move its <Location>" : "Put it in a <Location> of its own,"} below that one`,
    ];
  const mains = main.lists.proxy?.passes ?? [];
  if (mains.includes(hider) && !mains.includes(pass))
    return [hider, "The main server's lines come first: move that line into the vhosts that need it"];
  return [hider, "Move it above that line: the first to match wins"];
}

function hiddenLines(code: string, isExclusion: boolean): Check {
  return {
    code,
    severity: "warning",
    find: ({ config }) =>
      eachRoute(config, (server, { at, pass, from }) => {
        if (!pass || (pass.url === undefined) !== isExclusion) return undefined;
        const [hider, fix] = hiderOf(server, pass, config.main) ?? [];
        // A vhost may mean to overrule what it inherits, and a second `!` changes nothing.
        const isInherited =
          server !== config.main && routesOf(config.main).some((route) => route.pass === pass);
        if (!hider || isInherited || (isExclusion && hider.url === undefined)) return undefined;
        const first = `The line for ${patternText(hider.from)} at ${formatPosition(hider.at)} comes first`;
        return {
          at,
          message: `${first}, so ${from} ${isExclusion ? "is proxied all the same" : "never reaches this back end"}`,
          fix,
        };
      }),
  };
}

export const proxyHidden = hiddenLines("proxy-hidden", false);
export const proxyLateExclusion = hiddenLines("proxy-late-exclusion", true);
