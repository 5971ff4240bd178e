#!/bin/sh
# The image's health check. Any response but a server error passes, since a site may have no page at /.
# The request has no Host, which would have to name the port that clients use.
port=${HEALTH_PORT:-8080}
request() { printf 'HEAD / HTTP/1.0\r\nUser-Agent: healthcheck\r\n\r\n'; }

# Node's Debian images have bash and no HTTP client. Its Alpine images have nc.
if command -v bash >/dev/null; then
    request | bash -c 'exec 3<>"/dev/tcp/127.0.0.1/$0" && cat >&3 && cat <&3' "$port"
else
    request | nc 127.0.0.1 "$port"
fi | grep '^HTTP/1\.. [1-4]'
