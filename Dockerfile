# This builds in a clone, which has src/ and a lock file, and in the npm package, which has dist/ instead.
ARG BASE_IMAGE=node:24-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /opt/vhostd
COPY package*.json ./
RUN if [ -f package-lock.json ]; then npm ci --ignore-scripts; else npm install --omit=dev --ignore-scripts; fi
COPY . .
RUN if [ -d src ]; then npm run build && npm prune --omit=dev --ignore-scripts; fi
# The socket is always 8080. Names are matched on the port that clients use, which a mapping changes.
RUN node dist/cli/main.js init /srv/vhostd \
    && sed -i -e 's/^Listen .*/Listen 8080/' -e 's/{PORT:-8080}/{PUBLIC_PORT:-8080}/' \
        -e '/^Port /a ErrorLog -' /srv/vhostd/conf/httpd.conf \
    && grep -qxF 'Port ${PUBLIC_PORT:-8080}' /srv/vhostd/conf/httpd.conf \
    && mkdir /srv/vhostd/tls \
    && rm -rf scripts src package-lock.json .npmrc tsconfig.json \
    && chmod -R a+rX /opt/vhostd /srv/vhostd

FROM ${BASE_IMAGE}
COPY --from=build /opt/vhostd /opt/vhostd
COPY --from=build /srv/vhostd /srv/vhostd
RUN ln -s /opt/vhostd/dist/cli/main.js /usr/local/bin/vhostd \
    && install -d -o 1000 -g 1000 -m 700 /srv/vhostd/md
# The certificate store, for MDomain and for "serve --domain". Give it a named volume, so that it outlives the container.
VOLUME /srv/vhostd/md
ENV STATE_DIRECTORY=/srv/vhostd/md
# Large uploads wait here for their script, so it stays writable when the root is read-only.
VOLUME /tmp
# "vhostd serve" would bind the loopback address, which no published port leads to.
ENV VHOSTD_BIND=0.0.0.0
WORKDIR /srv/vhostd
# A number, so that Kubernetes can tell that it is not root.
USER 1000:1000
# For HTTPS, listen on 8443. A certificate of your own and its key go at /srv/vhostd/tls.
EXPOSE 8080 8443
HEALTHCHECK --interval=30s --timeout=5s --start-period=5s CMD ["sh", "/opt/vhostd/deploy/healthcheck.sh"]
ENTRYPOINT ["vhostd"]
