// The files that every scenario serves, and the frame of its configuration.
import { createHash } from "node:crypto";

const NAMES = [
  ...[
    "index.html",
    "about.html",
    "lost.html",
    "notes.txt",
    "two words.html",
    "100%.txt",
    "café.txt",
    "a+b.txt",
  ],
  ...[
    "docs/index.html",
    "docs/guide.html",
    "docs/notes.txt",
    "docs/old.bak",
    "docs/api/list.json",
    "docs/api/index.html",
  ],
  ...[
    "app/index.html",
    "app/main.js",
    "app/style.css",
    "app/style.css.gz",
    "media/logo.png",
    "media/plain",
    "media/.hidden",
  ],
];

const hash = `{SHA}${createHash("sha1").update("secret").digest("base64")}`;

/** Each file's text is its name, often enough to be worth compressing. */
export const FILES = {
  ...Object.fromEntries(
    [...NAMES.map((name) => `www/${name}`), "lent/notes.txt", "lent/index.html"].map((name) => [
      name,
      `${name}\n`.repeat(30),
    ]),
  ),
  users: ["ann", "bob", "eve"].map((user) => `${user}:${hash}\n`).join(""),
  groups: "Staff: ann bob\nadmins: ann\n",
  "moved.map": "# pages\nold /about.html\nguide /docs/guide.html  # a remark\nfar http://far.test/x\n",
  "mime.types":
    "text/html html\ntext/plain txt\ntext/css css\ntext/javascript js\nimage/png png\napplication/json json\napplication/gzip gz\napplication/x-trash bak\napplication/x-perl pl\n",
};

export const LINKS = { "www/media/link.txt": "../notes.txt", "www/linked": "docs" };

export function section(opening, lines) {
  return [`<${opening}>`, ...lines.flat(), `</${opening.split(" ")[0]}>`];
}

export function configuration(main, vhost) {
  return [
    "ServerName main.test",
    "DocumentRoot @ROOT@/www",
    // Without this line Apache reads each .htaccess all the same, and refuses whatever it holds.
    ...section("Directory /", ["AllowOverride None"]),
    ...main,
    ...section("VirtualHost *:@PORT@", [
      "ServerName a.test",
      "ServerAlias *.a.test",
      "DocumentRoot @ROOT@/www",
      ...vhost,
    ]),
  ].join("\n");
}

export function password(user, text = "secret") {
  return `Authorization: Basic ${Buffer.from(`${user}:${text}`).toString("base64")}`;
}
