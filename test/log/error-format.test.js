import { expect, test } from "vitest";
import { configure } from "../support/root.js";
import { serveSite } from "../support/server.js";

const FROM = { from: "192.0.2.7" };
const CLOSED = "<Location /closed>\nRequire all denied\n</Location>\n";
const LOGIN =
  "<Location />\nAuthType Basic\nAuthName x\nAuthUserFile users\nRequire user boss\n</Location>\n";
const USERS = { files: { users: "ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=\n" } };
const as = (login) => ({ ...FROM, authorization: `Basic ${Buffer.from(login).toString("base64")}` });

test("`apache` gives Apache's default line, at its level", async () => {
  const { get, log, root } = await serveSite(`ErrorLogFormat apache\nLogLevel error\n${CLOSED}`, { f: "" });
  await get("/closed", { ...FROM, referer: "http://a.test/" });
  expect(log().replace(root, "")).toMatch(
    /^\[\w{3} \w{3} \d\d [\d:]{8}\.\d{6} \d{4}\] \[authz_core:error\] \[pid \d+:tid \d+\] \[client 192\.0\.2\.7:0\] AH01630: client denied by server configuration: \/htdocs\/closed, referer: http:\/\/a\.test\/\n$/,
  );
});

test("each failed login has Apache's words, and a first request for a password has no line", async () => {
  const { get, log } = await serveSite(`ErrorLogFormat "%m %M"\n${LOGIN}`, {}, USERS);
  await get("/", FROM);
  for (const login of ["ann:wrong", "ann:test", "bob:test", "`é\x9b:x"]) await get("/", as(login));
  expect(log().split("\n")).toEqual([
    'auth_basic AH01617: user ann: authentication failure for "/": Password Mismatch',
    'authz_core AH01631: user ann: authorization failure for "/": ',
    "auth_basic AH01618: user bob not found: /",
    "auth_basic AH01618: user \\x60\\xc3\\xa9\\xc2\\x9b not found: /",
    "",
  ]);
});

test("a client's text cannot start a line", async () => {
  const { get, log } = await serveSite(`ErrorLogFormat %M\n${LOGIN}`, {}, USERS);
  await get("/a%0d%0ab", as("bob:x"));
  expect(log()).toBe("AH01618: user bob not found: /a\\x0d\\nb\n");
});

// Apache 2.4 writes the same for each.
test.each([
  ["[%l] [%{X-None}i] [%-{X-None}i] end", "[error] [-] end"],
  ["a [x\\ %{X-None}i] b [x\\ %{X-Own}i]", "a b [x own]"],
  ["a% ,%{X-None}i% ,%{X-Own}i 100%%", "a,own 100%"],
  ["%3l %4l %-4l", "error -"],
  ["%v %{own}e %{none}n", "main.test set"],
])("the format %j gives %j", async (format, line) => {
  const { get, log } = await serveSite(`SetEnvIf X-Own . own=set\nErrorLogFormat "${format}"\n${CLOSED}`);
  await get("/closed", { "x-own": "own" });
  expect(log()).toBe(`${line}\n`);
});

test("a connection's and a request's own lines come once, before the first message", async () => {
  const formats = ['connection "C %{c}L"', 'request "R %L"', 'request "never %+{X-None}i"', '"%l %L"'];
  const { connect, log } = await serveSite(
    formats.map((each) => `ErrorLogFormat ${each}\n`).join("") + CLOSED,
  );
  const client = await connect();
  for (const _ of [1, 2]) await client.get("/closed");
  expect(log()).toMatch(/^C \S+\nR (\S+)\nerror \1\nR (?!\1\n)(\S+)\nerror \2\n$/);
});

test.each(["", "%Y", "a b c", '"%M', "${UNSET}", "json"])(
  "ErrorLogFormat %s does not stop a start",
  async (words) => {
    const { config } = await configure(`ErrorLogFormat ${words}`);
    expect(config.main.settings.errorLogFormat !== undefined).toBe(words === '"%M');
  },
);
