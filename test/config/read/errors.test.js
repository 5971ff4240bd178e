import { truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { load, makeRoot } from "../../support/root.js";

test.each([
  ["DocumentRot /x", "Write DocumentRoot"],
  ["Port 99999", "from 1 to 65535"],
  ["ServerAlias a.test:8080", '"ServerAlias a.test"'],
  ["ServerName https://a.test/shop", "Leave out the path"],
  ["ServerName *.a.test", "ServerAlias"],
  ["<VirtualHost 127.0.0.1>", "Add </VirtualHost>"],
  ["</Directory>", "has no <Directory>"],
  ["<VirtualHost ::1>\n</VirtualHost>", "Write [::1]"],
  ["Require all allowed", "granted or denied"],
  ["Require ip example.org", "not an address"],
  ["Require not ip 10.1", "<RequireAll>"],
  ["<RequireAll>\nRequire not ip 10.1\n</RequireAll>", "Require all granted"],
  ["RewriteRule ^a b [R=301, L]", "with no spaces"],
  ["RewriteRule ^a b [X]", "not a flag"],
  ["RewriteMap m prg:/bin/cat", "txt map"],
  ["RewriteMap m txt:gone.txt", "no map file"],
  ["VirtualDocumentRoot /srv/%x", "%0"],
  ['Header set A b "expr=%{REQUEST_URI} -strmatch x"', "column 26"],
  ["Header always set A 100%x", "%%"],
  ["SetOutputFilter SUBSTITUTE", "DEFLATE"],
  ["AuthType Form", "AuthType Basic"],
  ["DocumentRoot “/srv/my site”", "straight quotes"],
  [Buffer.from("DocumentRoot \x93/srv\x94", "latin1"), "straight quotes"],
  ['DocumentRoot "/srv', "never closed"],
  ["DocumentRoot /srv/my site", "quotes around"],
  ["Include conf/httpd.conf", "includes itself"],
  ["Include nowhere/*.conf", "Cannot read the folder"],
  ["ResourceConfig conf/missing.conf", "no such file"],
  ["Port ${UNSET}", "UNSET is not set"],
  ["Port ${constructor}", "is not set"],
  ["ServerAdmin ${BROKEN", "malformed variable"],
  ["Header set X ${TWO_LINES}", "control character"],
  ["Header set Content-Length 1", "belongs to the protocol"],
  ["Listen here", "127.0.0.1:8080"],
  ["BindAddress gone.test", "does not resolve"],
  ["allow from 10.1.2.300", "not an address"],
  ["deny from 10.0.0.0/255.0.255.0", "not an address"],
  ["deny from 10.*", "partial address"],
  ["<Limit G/T>\n</Limit>", "not a method"],
  ['<Files ~ "(">\n</Files>', "not a regular expression"],
  ["deny from 127.0.0.1-127.0.0.50", "not an address"],
  ["deny from 127.0.0.x", "not an address"],
  ["AddHandler cgi-script *.cgi", "no wildcard"],
  ['<Files ~"x$">\n</Files>', "a space after the ~"],
  ["Include conf", "FOLDER/*.conf"],
  ["Options Indexs", "Indexes"],
  ["Redirect /old", "lacks an argument"],
  ["Redirect gone /old http://a.test/", "no URL"],
  ["ErrorDocument 404 not found", 'a text with "'],
  ["CustomLog - combind", "No log format"],
  ['LogFormat "%h %Z"', "not a log item"],
  ["ExpiresDefault soon", "access plus 1 hour"],
  ["ServerType inetd", "standalone"],
  ["a\0b", "NUL"],
  ["-----BEGIN EC PRIVATE KEY-----\nMHcCAQEE", "holds a private key"],
  ["ProxyRequests On", "never a forward proxy"],
  ["AllowMethods GET", "<LimitExcept>"],
  ["FilterProvider SSI INCLUDES true", "no filters but"],
  ["ChrootDir /srv", "container"],
  ["LoadModule dir_module", "lacks an argument"],
  ["Define a:b c", "not a name"],
  ["<IfVersion >= two>\n</IfVersion>", "not a version"],
  ["<IfVersion => 2.4>\n</IfVersion>", ">="],
  ["<IfDefine !>\n</IfDefine>", "nothing after"],
  ['Error "Load the module first."', "Load the module first"],
  ["PidFile ${APACHE_PID_FILE}", "--rules 2.4"],
])("%s is an error at its line that says: %s", async (line, advice) => {
  const text = Buffer.concat([Buffer.from("ServerName main.test\n\n"), Buffer.from(line)]);
  const { config, errors } = await load(text, { env: { TWO_LINES: "a\r\nb: c" } });
  expect(config).toBeUndefined();
  expect(errors).toEqual([expect.stringMatching(/^conf\/httpd\.conf:3: /)]);
  expect(errors[0]).toContain(advice);
});

test("every error is reported in one run, each in its own file and line", async () => {
  const text =
    "Port \\\n x\n<VirtualHost 1.2.3.4:0>\nListen 80\n<Directory />\nDocumentRoot /\n</Directory>\n</VirtualHost>\nInclude more";
  const { errors } = await load(text, { files: { more: "\nKeepAlive maybe", "conf/srm.conf": "Nonsense" } });
  const places = [
    "conf/httpd.conf:1",
    "conf/httpd.conf:3",
    "conf/httpd.conf:4",
    "conf/httpd.conf:6",
    "conf/srm.conf:1",
    "more:2",
  ];
  expect(errors.map((error) => error.split(": ")[0]).sort()).toEqual(places);
});

test("the lines inside a refused section are checked too", async () => {
  const { errors } = await load(
    "<Directory “x”>\nordr x\n</Directory>\n<FilesMatch x y>\nDocumentRoot /\n</FilesMatch>",
  );
  expect(errors.map((error) => error.split(":")[1])).toEqual(["1", "2", "4", "5"]);
});

test("a default access.conf that is a dangling link is an error", async () => {
  expect((await load("", { files: { "conf/access.conf": { link: "gone" } } })).errors).toEqual([
    expect.stringContaining("no such file"),
  ]);
});

test("nesting past 32 is refused, by sections and by includes alike", async () => {
  const nested = (depth) =>
    `${"<IfModule mod_dir.c>\n".repeat(depth)}Port 81\n${"</IfModule>\n".repeat(depth)}`;
  expect((await load(nested(32))).errors).toEqual([]);
  expect((await load(nested(100_000))).errors).toEqual([expect.stringMatching(/:33: .*deeper than 32/)]);
  const chain = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`f${at}`, `Include f${at + 1}`]));
  expect((await load("Include f0", { files: chain })).errors).toEqual([
    expect.stringContaining("deeper than 32"),
  ]);
});

test("includes that multiply without a loop are stopped", async () => {
  const doubling = Array.from({ length: 30 }, (_, at) => [
    `f${at}`,
    `${"#".repeat(1 << 20)}\n${`Include f${at + 1}\n`.repeat(2)}`,
  ]);
  const { errors } = await load("Include f0", { files: { ...Object.fromEntries(doubling), f30: "" } });
  expect(errors).toEqual([expect.stringContaining("The includes come to more")]);
});

test("a file over 64 MiB is refused unread", async () => {
  const root = makeRoot({ huge: "" });
  truncateSync(`${root}/huge`, 64 * 2 ** 20 + 1);
  expect((await load("Include huge", { root })).errors).toEqual([
    expect.stringContaining("larger than 64 MiB"),
  ]);
});
