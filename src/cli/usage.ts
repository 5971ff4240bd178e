/** A mistake on the command line. It is printed with the usage, and the exit status is 2. */
export class UsageError extends Error {}

export const USAGE = `Usage: vhostd [-d ROOT] [-f FILE] [--apache] [-X] [--daemon]
       vhostd serve [DIR] [--port N] [--bind IP] [--proxy URL] [--spa] [--sites] [--list] [--print]
       vhostd serve [DIR] --domain NAME --email ADDRESS --agree-tos
       vhostd explain URL [--via IP:PORT] [--host NAME[:PORT] | --no-host] [--follow] [--json]
       vhostd diff [--to FILE] [--to-root DIR] [--to-rules NAME] [--strict] [--json]
       vhostd -t [--strict] [--json] | -S [--json | --html]
       vhostd -k start|stop|graceful-stop|graceful|restart | -k status [--json]
       vhostd init [DIR] [--production] | -M | -L | -V | -v | -h`;

export const HELP = `${USAGE}

Serves sites and applications from Apache configurations, and says why a request went where it did.

Which configuration
  -d ROOT           the server root (default: the current folder)
  -f FILE           the main file, from ROOT (default: conf/httpd.conf)
  --apache          this machine's Apache tree, or the one in ROOT, with its envvars and 2.4's rules
  --moved OLD[=NEW] read paths under the folder OLD from NEW (default: ROOT); may be repeated
  --hosts FILE      resolve names from this hosts file, and not DNS
  --rules NAME      manual, 1.2.2 or 2.4, whatever VhostRules says
  -D NAME           define NAME for <IfDefine>; may be repeated
  --php POOL        run PHP: auto starts php-fpm; HOST:PORT or unix:PATH names a running pool

Serving
  -X                serve in one process, with no workers
  --daemon          detach, and return once the server listens (also: -k start)
  -k stop           stop the server that the PidFile names
  -k graceful-stop  make it free its ports now, and end when its responses have
  -k status         print its traffic, back ends, certificates and last reload
  -k graceful       make it read the configuration again and reopen its logs (also: -k restart)

Serving a folder, with no configuration
  serve [DIR]       serve DIR (default: the current folder), compressed and without its dotfiles
    --port N        the port (default: 8080), or 0 for any that is free
    --bind IP       the address (default: $VHOSTD_BIND, or 127.0.0.1); 0.0.0.0 lets others in
    --spa           give /index.html for a URL that names no file
    --php POOL      run PHP, as with --php auto, and obey .htaccess; --spa then gives /index.php
    --cgi           run the files of DIR/cgi-bin as CGI scripts
    --proxy URL     send requests to this URL, port or unix:PATH; the files of DIR come first
    --sites         make each subfolder the site of its name
    --list          list a folder that has no index.html
    --cert FILE     speak HTTPS, with this certificate and
    --key FILE      this key
    --domain NAME   serve on 80 and 443, with a certificate from Let's Encrypt; may be repeated
    --email ADDRESS the contact that the authority is given
    --agree-tos     accept the authority's terms of service
    --acme URL      the directory of another authority, or letsencrypt-test
    --state DIR     keep certificates here (default: /var/lib/vhostd, or ~/.local/state/vhostd)
    --http-port N   the local port that the world's 80 leads to; --port is then the one for 443
    --user NAME     whom root serves a domain as (default: the owner of DIR, or nobody)
    --print         show the configuration that this stands for, to save and use with -f

Asking
  explain URL       trace the request that a browser would send for URL
    --via IP:PORT   the local address that it arrives on (default: where URL resolves)
    --from IP       the client's address, for access rules (default: the same)
    --host NAME     send this Host header, as written
    --no-host       send HTTP/1.0 with no Host header
    --header LINE   add a header, as 'Name: value'; may be repeated (also: -H)
    --method NAME   send this method (default: GET)
    --sni NAME      for https://, name this in the handshake; '' names nothing
    --follow        trace redirects too, while they stay in this configuration
    --absolute      send URL itself as the target
  -S                list the servers, each with a request that reaches it
    --html          print them as a map: one web page, with findings and a search box
  diff              list the requests that would go to another server, and what else changes
    --to FILE       the next configuration's main file, from ROOT (default: the same)
    --to-root DIR   a copy of ROOT that holds it and its includes (default: found from --to)
    --to-rules NAME its rule set (default: --rules, or its VhostRules)
    --strict        fail if anything changes
  -t                check the configuration
    --strict        fail on warnings too
  --lenient         skip what vhostd cannot honour, and missing keys and folders
  --json            print JSON

Other
  init [DIR]        write the demo's conf/ and htdocs/, and overwrite nothing
    --production    write a public server instead, with its systemd unit and logrotate file;
                    it takes --domain, --email, --agree-tos and --acme too
  -M                list the configuration's modules
  -L                list the directives
  -V                print the version, and where the configuration is looked for
  -v                print the version
  -h                print this help

Exit status: 0; 1 for a configuration or start-up error; 2 for wrong usage.`;
