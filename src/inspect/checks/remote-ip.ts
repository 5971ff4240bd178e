// Finds mistakes in how a server learns the client's address from a proxy.
import { allServers } from "../../config/model/config.ts";
import { proxyProtocolTable } from "../../vhost/proxy-protocol.ts";
import { formatAddress, lineOf, mention } from "../words/servers.ts";
import type { Check } from "./finding.ts";

export const anyProxy: Check = {
  code: "any-proxy",
  severity: "warning",
  *find({ config }) {
    const setters = allServers(config)
      .filter(({ settings }) => settings.remoteIpHeader !== undefined && settings.proxies.length === 0)
      .map((server) => (server.lines.has("RemoteIPHeader") ? server : config.main));
    for (const server of new Set(setters)) {
      yield {
        at: lineOf(server, "RemoteIPHeader"),
        message: "No proxy is listed, so any client can choose its address by sending this header",
        fix: "List your proxies with RemoteIPInternalProxy or RemoteIPTrustedProxy",
      };
    }
  },
};

export const proxyProtocolOverridden: Check = {
  code: "proxy-protocol-overridden",
  severity: "warning",
  *find({ config }) {
    const table = proxyProtocolTable(config);
    for (const vhost of config.vhosts.filter(({ lines }) => lines.has("RemoteIPProxyProtocol"))) {
      for (const address of vhost.addresses) {
        const decider = table.decider(address);
        if (decider.settings.proxyProtocol === vhost.settings.proxyProtocol) continue;
        yield {
          at: lineOf(vhost, "RemoteIPProxyProtocol"),
          message: `This line has no effect on ${formatAddress(address)}, where ${mention(decider)} says the opposite`,
          fix: "Make the two lines agree, or give one vhost a port of its own",
        };
      }
    }
  },
};
