// Remakes docs/map.png, the README's picture of `vhostd -S --html`. It needs Chromium.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { makeCertificate } from "../../test/support/certificates.js";
import { findProgram, PROJECT, scratchFolder, VHOSTD } from "../lib/process.js";

const CONFIGURATION = `VhostRules 2.4
Listen 443
Listen 192.0.2.10:8080
ServerName localhost
DocumentRoot sites/www
SSLCertificateFile tls/example.pem

<VirtualHost *:443>
    ServerName example.com
    ServerAlias www.example.com
    DocumentRoot sites/www
    SSLEngine on
</VirtualHost>

<VirtualHost *:443>
    ServerName blog.example.com
    ServerAlias *.example.org
    DocumentRoot sites/blog
    SSLEngine on
</VirtualHost>

<VirtualHost *:443>
    ServerName shop.example.com
    ServerAlias shop.example.org
    DocumentRoot sites/shop/public
    SSLEngine on
</VirtualHost>

<VirtualHost 192.0.2.10:8080>
    ServerName staging.example.com
    ProxyPass / http://127.0.0.1:3000/
</VirtualHost>
`;

const executablePath = findProgram("chromium") ?? findProgram("chromium-browser");
if (!executablePath) {
  console.error("There is no chromium on PATH.");
  process.exit(1);
}

// Paths are shown from the current folder, so the scratch folder's name stays out of the picture.
const cwd = scratchFolder();
for (const root of CONFIGURATION.match(/(?<=DocumentRoot ).+/g))
  mkdirSync(join(cwd, root), { recursive: true });
const { cert, key } = makeCertificate(["example.com", "*.example.com", "*.example.org"]);
mkdirSync(join(cwd, "tls"));
writeFileSync(join(cwd, "tls/example.pem"), cert + key, { mode: 0o600 });
writeFileSync(join(cwd, "httpd.conf"), CONFIGURATION);
const html = execFileSync(process.execPath, [VHOSTD, "-f", "httpd.conf", "-S", "--html"], {
  cwd,
  encoding: "utf8",
});

const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
const page = await browser.newPage({ viewport: { width: 1040, height: 1000 }, deviceScaleFactor: 1.25 });
await page.setContent(html);
const { y, height } = await page.locator(".group:not(.unreachable)").last().boundingBox();
await page.screenshot({
  path: join(PROJECT, "docs/map.png"),
  clip: { x: 0, y: 0, width: 1040, height: y + height + 12 },
});
await browser.close();
