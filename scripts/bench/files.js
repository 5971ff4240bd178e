// What the servers serve.
import { randomBytes } from "node:crypto";
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { makeCertificate } from "../../test/support/certificates.js";

export const MANY_FILES = 20_000;

/** The assets of a page, by path, with their sizes: 1 to 30 KB, and 465 KB in all. */
export const ASSETS = new Map(
  Array.from({ length: 30 }, (_, index) => [`/assets/${index + 1}.png`, (index + 1) * 1024]),
);

const FALLBACK = `RewriteEngine On
RewriteCond %{REQUEST_FILENAME} !-f
RewriteCond %{REQUEST_FILENAME} !-d
RewriteRule ^ /index.html [L]
`;

/** Returns markup around a small vocabulary, which gzip shrinks about fourfold, as it does real pages. */
function page(size) {
  let state = 1;
  const next = (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
  const letters = () => Array.from({ length: 2 + next(8) }, () => "etaoinshrdlucmfw"[next(16)]).join("");
  const vocabulary = Array.from({ length: 300 }, letters);
  const words = (count) => Array.from({ length: count }, () => vocabulary[next(1 + next(300))]).join(" ");
  let text = "<!doctype html>\n";
  while (text.length < size) {
    text += `<article class="card"><h2><a href="/posts/${next(1000)}/">${words(4)}</a></h2><p>${words(25)}</p></article>\n`;
  }
  return text.slice(0, size);
}

export function writeFiles(folder) {
  const write = (name, content) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  };
  for (const name of ["empty", "tmp"]) mkdirSync(join(folder, name));
  write("www/1k.txt", randomBytes(1024));
  write("www/100k.txt", randomBytes(100 * 1024));
  write("www/10m.txt", randomBytes(10 * 1024 * 1024));
  write("www/50m.txt", randomBytes(50 * 1024 * 1024));
  write("www/page.html", page(30 * 1024));
  write("precompressed/page.html", page(30 * 1024));
  write("precompressed/page.html.gz", gzipSync(page(30 * 1024), { level: 9 }));
  write("app/index.html", page(1024));
  write("app/.htaccess", FALLBACK);
  write("php/index.php", '<?php echo "Hello from ", $_SERVER["SCRIPT_NAME"];');
  write("php/output.txt", "Hello from /index.php");
  write("php/.htaccess", FALLBACK.replace("/index.html", "index.php"));
  write("visit/index.php", `<?php ?>${page(20 * 1024)}`);
  write("visit/output.txt", page(20 * 1024));
  write("visit/.htaccess", FALLBACK.replace("/index.html", "index.php"));
  for (const [path, size] of ASSETS) write(`visit${path}`, randomBytes(size));
  const [header, main, footer] = [1024, 4096, 512].map(page);
  const include = (path) => `<!--#include virtual="${path}" -->`;
  write("includes/header.html", header);
  write("includes/footer.html", footer);
  write("includes/page.shtml", include("/header.html") + main + include("/footer.html"));
  write("includes/output.txt", header + main + footer);
  write("cgi-bin/hello", "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\nHello'\n");
  chmodSync(join(folder, "cgi-bin/hello"), 0o755);
  write("www/hello.txt", "Hello");
  for (let number = 1; number <= MANY_FILES; number++) write(`www/many/${number}.txt`, randomBytes(1024));
  const { cert, key } = makeCertificate(["site1.test", "*.site1.test"]);
  write("site.crt", cert);
  write("site.key", key);
}
