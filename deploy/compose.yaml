# vhostd beside PHP-FPM. In this folder, put the site in site/, run "docker compose up", and open http://localhost:8080/.
services:
  vhostd:
    # The folder above, in a clone or in the npm package. Elsewhere, build the image first and name it with "image:".
    build: ..
    ports:
      - "127.0.0.1:8080:8080"
    configs:
      - source: httpd
        target: /srv/vhostd/conf/httpd.conf
    volumes:
      # vhostd names each script by its path, so both containers have the site at the same one.
      - ./site:/var/www/html:ro
    depends_on:
      - php
    restart: unless-stopped

  php:
    image: php:8.3-fpm
    # It publishes no port: whoever can reach a pool can run code in it.
    volumes:
      - ./site:/var/www/html
    restart: unless-stopped

configs:
  httpd:
    content: |
      VhostRules 2.4
      Listen 8080
      ServerName localhost
      ErrorLog -
      CustomLog - combined
      DocumentRoot /var/www/html
      DirectoryIndex index.php index.html
      PhpFpm php:9000
      <Directory /var/www/html>
          AllowOverride All
      </Directory>
      RedirectMatch 404 "/\.(?!well-known/)"
