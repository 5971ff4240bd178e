// The image under Docker: the demo behind a port mapping, `serve`, an upload to PHP, and the Compose file.
import assert from "node:assert/strict";

export async function checkImage({ sh }) {
  await sh("systemctl start docker; docker load -i /payload/image.tar");
  const run = (name, options, command = "") =>
    sh(`docker run -d --name ${name} --read-only --health-start-interval 30s --health-timeout 1m --health-start-period 10m ${options} vhostd ${command}
      await sh -c 'docker inspect -f {{.State.Health.Status}} ${name} | grep -x healthy' ||
        { docker inspect -f '{{json .State}}' ${name}; docker logs ${name}; false; }`);

  await run("demo", "-p 9000:8080 -e PUBLIC_PORT=9000");
  assert.equal(await sh("get http://alpha.localhost:9000/hello.txt"), "Hello from alpha.");
  assert.equal(await sh("docker stop -t 120 demo >/dev/null; docker wait demo"), "0");
  const log = await sh("docker logs demo; docker rm -v demo");
  const { urls } = JSON.parse(log.match(/^.*is listening.*$/m)[0]);
  assert.deepEqual(
    urls,
    ["", "alpha.", "beta."].map((name) => `http://${name}localhost:9000/`),
  );
  assert.match(log, /"GET \/hello.txt HTTP\/1.1" 200/);
  assert.doesNotMatch(log, /port-mismatch|HEAD/);
  console.log(
    "ok  Docker: the demo is healthy behind a mapping, logs the right URLs and no warning, and exits 0",
  );

  await sh(`mkdir -p /srv/site; echo static > /srv/site/index.html
    echo '<?php echo strlen(file_get_contents("php://input"));' > /srv/site/size.php
    systemctl start php8.4-fpm; chmod 666 /run/php/php-fpm.sock`);
  await run(
    "site",
    "-p 8080:8080 -v /srv/site:/srv/site:ro -v /run/php:/run/php",
    "serve /srv/site --php unix:/run/php/php8.4-fpm.sock",
  );
  assert.equal(await sh("get http://localhost:8080/"), "static");
  const upload =
    "head -c 5000000 /dev/zero | get -H 'Content-Type: text/plain' --data-binary @- http://localhost:8080/size.php";
  assert.equal(await sh(upload), "5000000");
  await sh("docker rm -fv site; systemctl stop php8.4-fpm");
  console.log(
    "ok  Docker: serve is reached through a published port, and takes an upload with a read-only root",
  );

  // There is no registry to get PHP's image from, so only the server is started.
  const compose = "docker compose -f /payload/package/deploy/compose.yaml";
  const { context } = JSON.parse(await sh(`${compose} config --format json`)).services.vhostd.build;
  assert.equal(context, "/payload/package", "the folder that the image was built from");
  await sh(`cp -r /srv/site /payload/package/deploy/; docker tag vhostd deploy-vhostd; ${compose} up -d --no-deps --no-build vhostd
    await get http://127.0.0.1:8080/index.html
    ${compose} down -v; rm -r /srv/site; systemctl stop docker docker.socket`);
  console.log("ok  Docker: the npm package's Compose file serves the site");
}
