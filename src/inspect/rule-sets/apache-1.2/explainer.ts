import { formatEndpoint } from "../../../base/address.ts";
import type { Config, Server } from "../../../config/model/config.ts";
import type { Arrival } from "../../../vhost/match.ts";
import { describeMainAddresses } from "../../words/servers.ts";
import type { Explainer } from "../explainer.ts";
import { attempts } from "./attempts.ts";
import { scope, scopeKey } from "./scope.ts";
import { requestSteps } from "./steps.ts";
import { verdict } from "./verdicts.ts";

export const apache12: Explainer = {
  // The steps keep the names that Apache 1.2's manual gives them.
  stepLabels: {},
  whyKind,
  whyConnection,
  requestSteps,
  verdict,
  // At its own address, or wherever a scan covers the most.
  testingPlaces: (vhost, places) => {
    const place = places.homes(vhost)[0] ?? places.widestFirst[0];
    return place ? [place] : [];
  },
  attempts,
  scope,
  scopeKey,
};

function whyKind(server: Server, config: Config): string {
  const { main, mainAddresses } = config;
  const shared = server.addresses.find(({ address }) => mainAddresses.includes(address));
  if (server.kind === "main") return describeMainAddresses(config);
  if (server.kind === "default") return "it takes the connections that no IP-based vhost has";
  if (!shared) return `none of its addresses is the main server's: ${describeMainAddresses(config)}`;
  if (server.kind === "name-based")
    return `${shared.address} is the main server's address, and the ports agree`;
  const port = server.port === main.port ? shared.port : server.port;
  return `${shared.address} is the main server's address, but port ${port} is not its Port, ${main.port}`;
}

function whyConnection({ local, reason }: Arrival): string {
  const where = formatEndpoint(local);
  return {
    address: `it is the last IP-based vhost that has ${where}`,
    _default_: `no IP-based vhost has ${where}, and it is the first _default_ for the port`,
    "main server": `no IP-based or _default_ vhost has ${where}`,
  }[reason];
}
