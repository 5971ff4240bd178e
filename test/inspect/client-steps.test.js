import { expect, test } from "vitest";
import { explain } from "../../src/inspect/explain/explain.ts";
import { byName, curlCommand } from "../../src/inspect/probes/probe.ts";
import { matcherFor } from "../../src/vhost/matcher.ts";
import { requestText } from "../support/client.js";
import { configure } from "../support/root.js";

const via = { address: "127.0.0.1", port: 80 };
const GUARD = "<Location />\norder allow,deny\nallow from 192.0.2.7\n</Location>\n";
const HEADER = "RemoteIPHeader X-For\nRemoteIPTrustedProxy 10.1";
const PROTOCOL = "RemoteIPProxyProtocol On\nRemoteIPHeader X-For";

const site = (lines) => configure(`ServerName main.test\n${GUARD}${lines}`, { files: { "htdocs/f": "" } });

test.each([
  [HEADER, "10.1.0.1", "192.0.2.7", 200, "the client is 192.0.2.7: the proxy 10.1.0.1 reports"],
  [HEADER, "10.2.0.1", "192.0.2.7", 403, "the client is 10.2.0.1: it is not a listed proxy"],
  [HEADER, "10.1.0.1", "10.5.0.1", 403, "a private one needs RemoteIPInternalProxy"],
  [HEADER, "10.1.0.1", undefined, 403, "the request has no x-for header"],
  [PROTOCOL, "192.0.2.7", undefined, 200, "must begin with a PROXY header"],
  [PROTOCOL, "192.0.2.8", "192.0.2.7", 403, "the PROXY header outranks x-for"],
])("under %j, explain tells who %s with %s is", async (lines, from, header, status, outcome) => {
  const { config, resolver } = await site(lines);
  const head = requestText("/f", header && { "x-for": header });
  const explanation = await explain(config, resolver, { head, via, from });
  expect(explanation.status).toBe(status);
  expect(explanation.steps.map((step) => step.outcome).join("\n")).toContain(outcome);
});

test.each([
  [PROTOCOL, true],
  [`${PROTOCOL}\nRemoteIPProxyProtocolExceptions 127.0.0.1`, false],
  [HEADER, false],
])("under %j, whether a curl command sends a PROXY header is %s", async (lines, isSent) => {
  const arrival = matcherFor((await site(lines)).config).arrive(via, false);
  expect(curlCommand(byName(arrival, "main.test")).includes("--haproxy-protocol")).toBe(isSent);
});
