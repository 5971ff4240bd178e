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
export const problem = (type, detail) => ({ type: `urn:ietf:params:acme:error:${type}`, detail });
const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

/**
 * Set `intercept` to a function of a request's resource and payload, which may return `[status, body, headers]` to
 * respond in the authority's place. Set `window` to a function that suggests `[start, end]` for a certificate's id.
 */
export async function mockAuthority() {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const authority = {
    requests: [],
    accounts: [],
    orders: [],
    asked: [],
    intercept: undefined,
    window: undefined,
  };
  const accountKeys = [];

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

  async function answer([, resource, id], payload, jwk) {
    const at = (path) => `${origin}/${path}`;
    const order = authority.orders[id];
    if (resource === "dir") {
      const renewalInfo = authority.window && at("info");
      return [200, { newNonce: at("nonce"), newAccount: at("account"), newOrder: at("new"), renewalInfo }];
    }
    if (resource === "account") {
      const known = accountKeys.indexOf(jwk?.x);
      if (id || known >= 0) return [200, {}, { location: at(`account/${id ?? known}`) }];
      if (payload.onlyReturnExisting) return [400, problem("accountDoesNotExist")];
      accountKeys.push(jwk.x);
      return [201, {}, { location: at(`account/${authority.accounts.push(payload) - 1}`) }];
    }
    if (resource === "new") return [201, {}, { location: at(`order/${authority.orders.push(payload) - 1}`) }];
    if (resource === "info") {
      authority.asked.push(id);
      const [start, end] = authority.window(id).map((time) => new Date(time));
      return [200, { suggestedWindow: { start, end } }];
    }
    if (resource === "finalize") order.chain = `${await issue(payload, id)}`;
    if (resource === "chain") return [200, order.chain];
    return [
      200,
      order?.chain
        ? { status: "valid", certificate: at(`chain/${id}`) }
        : { status: "ready", finalize: at(`finalize/${id}`) },
    ];
  }

  const server = createServer(async (request, response) => {
    const path = request.url.split("/");
    authority.requests.push(path[1]);
    const { payload, protected: header } = JSON.parse(`${Buffer.concat(await request.toArray())}` || "{}");
    const [fields, { jwk } = {}] = [payload, header].map((part) =>
      part ? JSON.parse(Buffer.from(part, "base64url")) : undefined,
    );
    const [status, body, headers] =
      authority.intercept?.(path[1], fields) ?? (await answer(path, fields, jwk));
    const nonce = request.method === "GET" ? {} : { "replay-nonce": "nonce" };
    response.writeHead(status, { ...nonce, connection: "close", ...headers });
    response.end(typeof body === "string" ? body : JSON.stringify(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(authority, { url: `${origin}/dir` });
}
