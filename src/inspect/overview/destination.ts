// Draws the right end of a server's row, which shows where its responses come from.
import { toText } from "../../base/bytes.ts";
import { shortPath } from "../../base/paths.ts";
import type { Server } from "../../config/model/config.ts";
import { visit } from "../checks/site/visitor.ts";
import { describeRoute, routesOf } from "../words/backends.ts";
import { rootOf } from "../words/servers.ts";
import { html, type Markup } from "./html.ts";
import type { ServerRoute } from "./routes.ts";

/** No rule is written for this path. If it and the top page are both redirected or proxied, all paths are assumed to be. */
const ANY_PATH = "any-path-at-all";

export function destination({ server, example }: ServerRoute, rootUsers: number): Markup {
  const visits = example
    ? [example.path, `${example.path.replace(/\/?$/, "/")}${ANY_PATH}`].map((path) =>
        visit({ ...example, path }, server),
      )
    : [undefined];
  const locations = visits.map(
    (context) => context?.refusal?.fields.find(([name]) => name === "Location")?.[1],
  );
  const [, location] = locations;
  if (location && locations.every(Boolean)) {
    const target = breakable(toText(location).replace(ANY_PATH, "…"));
    return html`<p class="root redirect"><span class="path">${target}</span> <small>a redirect, ${visits[1]?.refusal?.status}</small></p>`;
  }

  const routes = routesOf(server);
  const lines = routes.map(
    (route) => html`<span class="backend path">${describeRoute(server, route)}</span> `,
  );
  const forwardsAll =
    routes.some(({ pass }) => pass?.from === "/") ||
    visits.every((context) => context?.filename?.startsWith("proxy:"));
  if (forwardsAll && routes.length > 0 && routes.every(({ to }) => to))
    return html`<p class="root proxy">${lines}<small>a back end</small></p>`;
  const remark = rootRemark(server, rootUsers);
  return html`<p class="root"><span class="path">${breakable(shortPath(rootOf(server)))}</span>
    ${remark && html`<small>${remark}</small>`} ${lines}</p>`;
}

function breakable(path: string): Markup[] {
  return path.split(/(?<=\/)(?!\/)/).map((segment) => html`${segment}<wbr>`);
}

function rootRemark({ kind, lines, settings: { virtualRoot } }: Server, users: number): string | undefined {
  if (virtualRoot) return `a pattern, filled in from each request's ${virtualRoot.of}`;
  if (kind !== "main" && !lines.has("DocumentRoot")) return "from the main server";
  return users > 1 ? `shared by ${users} servers` : undefined;
}
