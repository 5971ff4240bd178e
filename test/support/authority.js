// An ACME authority in this process, for what pebble cannot do: renewal information, and answers of a test's choosing.
// It checks no signature and makes no validation.
import { webcrypto } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import {
  AuthorityKeyIdentifierExtension,
  Pkcs10CertificateRequest,
  X509CertificateGenerator,
} from "@peculiar/x509";
import { onTestFinished } from "vitest";

export const DAY = 86_400_000;
const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

/** Set `refusal` to `[status, problem, headers]` to refuse orders, and `window` to suggest `[start, end]` for an id. */
export async function mockAuthority() {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const authority = {
    requests: 0,
    accounts: [],
    orders: [],
    asked: [],
    refusal: undefined,
    window: undefined,
  };

  async function issue({ csr }, number) {
    const { publicKey, extensions } = new Pkcs10CertificateRequest(Buffer.from(csr, "base64url"));
    return X509CertificateGenerator.create({
      serialNumber: `8${number}`,
      subject: "CN=leaf",
      issuer: "CN=Mock",
      notBefore: new Date(),
      notAfter: new Date(Date.now() + 90 * DAY),
      publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHM,
      extensions: [...extensions, new AuthorityKeyIdentifierExtension("01020304")],
    });
  }

  async function answer([, resource, id], payload) {
    const at = (path) => `${origin}/${path}`;
    const order = authority.orders[id];
    if (resource === "dir") {
      const renewalInfo = authority.window && at("info");
      return [200, { newNonce: at("nonce"), newAccount: at("account"), newOrder: at("new"), renewalInfo }];
    }
    if (resource === "account")
      return [201, {}, { location: at(`account/${authority.accounts.push(payload)}`) }];
    if (resource === "new") {
      const number = authority.orders.push(payload) - 1;
      return (
        authority.refusal ?? [
          201,
          { finalize: at(`finalize/${number}`) },
          { location: at(`order/${number}`) },
        ]
      );
    }
    if (resource === "info") {
      authority.asked.push(id);
      const [start, end] = authority.window(id).map((time) => new Date(time));
      return [200, { suggestedWindow: { start, end } }];
    }
    if (resource === "finalize") order.chain = `${await issue(payload, id)}`;
    if (resource === "chain") return [200, order.chain];
    return [200, order?.chain ? { status: "valid", certificate: at(`chain/${id}`) } : { status: "ready" }];
  }

  const server = createServer(async (request, response) => {
    authority.requests++;
    const { payload } = JSON.parse(`${Buffer.concat(await request.toArray())}` || "{}");
    const fields = payload && JSON.parse(Buffer.from(payload, "base64url"));
    const [status, body, headers] = await answer(request.url.split("/"), fields);
    response.writeHead(status, { "replay-nonce": "nonce", connection: "close", ...headers });
    response.end(typeof body === "string" ? body : JSON.stringify(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(authority, { url: `${origin}/dir` });
}
