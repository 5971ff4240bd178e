// The programs that vhostd starts itself must work inside each unit's sandbox: PHP-FPM, a CGI script and uWSGI.
import assert from "node:assert/strict";

/** Each application writes a temporary file, and responds with its user's id. */
const APPLICATIONS = {
  "id.php": "<?php if (tmpfile()) echo trim(shell_exec('id -u'));",
  "id.cgi": "#!/bin/sh\nmktemp >/dev/null && printf 'Content-Type: text/plain\\n\\n' && id -u",
  "id.wsgi": `import os, tempfile
def application(environ, start_response):
    tempfile.TemporaryFile().close()
    start_response("200 OK", [])
    return [b"%d" % os.getuid()]`,
};

const VHOST = `Listen 8099
<VirtualHost 127.0.0.3:8099>
    ServerName applications.localhost
    DocumentRoot /opt/applications
    PhpFpm auto
    ScriptAlias /id.cgi /opt/applications/id.cgi
    WSGIScriptAlias /id.wsgi /opt/applications/id.wsgi
    <Directory /opt/applications>
        Require all granted
    </Directory>
</VirtualHost>`;

/** The unit is installed and stopped, and `config` is its main file. */
export async function checkApplications({ sh }, { name, config }) {
  for (const [file, text] of Object.entries(APPLICATIONS))
    await sh(`install -D /dev/stdin /opt/applications/${file} <<'END'\n${text}\nEND`);
  await sh(`cp ${config} /run/saved.conf; cat >> ${config} <<'END'\n${VHOST}\nEND\nsystemctl start vhostd`);
  const worker = await sh("ps -o uid= -p $(pgrep -of '^vhostd worker')");
  assert.notEqual(worker, "0");
  for (const file of Object.keys(APPLICATIONS))
    assert.equal(
      await sh(
        `get http://127.0.0.3:8099/${file} || { tail /var/log/vhostd/error.log /srv/*/logs/error.log; false; }`,
      ),
      worker,
      file,
    );
  const result = await sh(
    `systemctl stop vhostd; cat /run/saved.conf > ${config}; systemctl show --value -p Result vhostd`,
  );
  assert.equal(result, "success");
  console.log(`ok  ${name}: PHP-FPM, a CGI script and uWSGI run as the workers' user`);
}
