// Random configurations with `<IfModule>` blocks around guards. Each has several trees of folders, which do not
// affect one another, and each tree is of one kind, which says what may become of its responses.
import { createHash } from "node:crypto";
import { section } from "../../compare/site.js";

const TREES = 8;
const LEVELS = ["", "/inner"];
const PASSWORD = ["AuthType Basic", "AuthName staff", "AuthUserFile @ROOT@/users"];

/** One wish, in the words of Apache 1.2 and of Apache 2.4. */
const OPEN = { old: ["order allow,deny", "allow from all"], modern: ["Require all granted"] };
const GUARDS = [
  { old: ["order deny,allow", "deny from all"], modern: ["Require all denied"] },
  { old: ["order allow,deny"], modern: ["Require all denied"] },
  { old: ["order allow,deny", "allow from 127.0.0.7"], modern: ["Require ip 127.0.0.7"] },
  { old: ["order deny,allow", "deny from all", "allow from 127.0.0.7"], modern: ["Require ip 127.0.0.7"] },
  { old: [...PASSWORD, "require valid-user"], modern: [...PASSWORD, "Require valid-user"] },
  { old: ["Options -Indexes"], modern: ["Options -Indexes"] },
];

const AUTHZ = ["mod_authz_core.c", "authz_core_module"];
const FIRST_HAD = ["mod_dir.c", "mod_headers.c", "mod_access_compat.c"];
const SECOND_HAD = ["mod_rewrite.c", "mod_setenvif.c", "mod_version.c", "mod_logio.c"];
const GAINED = [
  "mod_proxy.c",
  "proxy_http_module",
  "mod_negotiation.c",
  "mod_macro.c",
  "mod_status.c",
  "mod_md.c",
  "mod_actions.c",
  "mod_auth_digest.c",
  "proxy_uwsgi_module",
  "mod_wsgi.c",
  "mod_cgi.c",
  "mod_include.c",
];
const OTHERS = ["mod_ssl.c", "mod_dav.c", "mod_php.c"];

/** Lines that no release could honour, nor can this one. */
const UNUSABLE = ["Nonsense here", "Require ldap-group staff", "SSLVerifyClient require", "ProxyRequests On"];

const block = (module, lines) => section(`IfModule ${module}`, lines);

function maybeInFiles(random, lines) {
  return random.chance(0.2) && !lines[0].startsWith("Options") ? section("Files f.txt", lines) : lines;
}

/** A guard in a block with none beside it. */
function loneBlock(random, isInMain) {
  const module = random.pick(...AUTHZ, ...AUTHZ, ...FIRST_HAD, ...SECOND_HAD, ...GAINED, ...OTHERS);
  const { old, modern } = random.pick(...GUARDS);
  if (random.chance(0.5)) {
    const isIncluded = isInMain && random.chance(0.2);
    const guard = isIncluded ? ["Include closed.conf"] : maybeInFiles(random, old);
    return block(`!${module}`, [...guard, ...(isInMain ? [] : random.maybe(0.15, ...UNUSABLE))]);
  }
  const lines = maybeInFiles(random, AUTHZ.includes(module) ? modern : old);
  return block(module, [...lines, ...(FIRST_HAD.includes(module) ? [] : random.maybe(0.15, ...UNUSABLE))]);
}

/** A branch for each Apache. */
function branches(random) {
  const { old, modern } = random.pick(OPEN, OPEN, OPEN, ...GUARDS);
  const both = [block(random.pick(...AUTHZ), modern), block(`!${random.pick(...AUTHZ)}`, old)];
  return (random.chance(0.5) ? both : both.reverse()).flat();
}

const bareOld = (random) => random.pick(OPEN, ...GUARDS).old;
const bareModern = (random) => random.pick(OPEN, ...GUARDS).modern;

/** For each kind of tree, the lines of each level. */
const KINDS = {
  alone: (random, isInMain) => [loneBlock(random, isInMain[0]), []],
  branches: (random) => LEVELS.map(() => (random.chance(0.65) ? branches(random) : bareOld(random))),
  mixed: (random, isInMain) =>
    isInMain.map((inMain) =>
      random.pick(
        loneBlock,
        loneBlock,
        branches,
        branches,
        bareOld,
        inMain ? bareOld : bareModern,
      )(random, inMain),
    ),
};

export function scenario(random) {
  const isModern = random.chance(0.25);
  const files = {
    users: `ann:{SHA}${createHash("sha1").update("secret").digest("base64")}`,
    "closed.conf": GUARDS[0].old.join("\n"),
  };
  const sections = [];
  const trees = Array.from({ length: TREES }, (_, index) => {
    const kind = random.pick(...Object.keys(KINDS));
    const isInMain = LEVELS.map(() => random.chance(0.5));
    const levels = KINDS[kind](random, isInMain);
    for (const [depth, lines] of levels.entries()) {
      const folder = `www/${index}${LEVELS[depth]}`;
      files[`${folder}/f.txt`] = folder;
      if (isInMain[depth]) sections.push(...section(`Directory @ROOT@/${folder}`, lines));
      else files[`${folder}/.htaccess`] = lines.join("\n");
    }
    const text = levels.map((lines, depth) => [isInMain[depth] ? "# <Directory>" : "# .htaccess", ...lines]);
    const paths = LEVELS.flatMap((level) => [`/${index}${level}/`, `/${index}${level}/f.txt`]);
    return { kind, paths, text: text.flat().join("\n") };
  });
  const bareRequire = random
    .maybe(0.15, section("Directory @ROOT@/elsewhere", ["Require all denied"]))
    .flat();
  const definition = random
    .maybe(0.3, ...SECOND_HAD, ...GAINED)
    .flatMap((module) => [...block(`!${module}`, ['LogFormat "%h %r" short']), "CustomLog /dev/null short"]);
  files["httpd.conf"] = [
    ...(isModern ? ["VhostRules 2.4"] : random.maybe(0.5, "VhostRules 1.2.2")),
    ...["Listen 127.0.0.1:@PORT@", "ServerName 127.0.0.1", "DocumentRoot www", ...definition],
    ...section("Directory @ROOT@/www", ["Options Indexes FollowSymLinks", "AllowOverride All"]),
    ...(random.chance(0.5) ? [...bareRequire, ...sections] : [...sections, ...bareRequire]),
  ].join("\n");
  return { files, trees };
}

/** Whether a tree has a guard that every release may have skipped, and that now holds. */
export function mayRefuseMore({ text }) {
  const blocks = [...text.matchAll(/<IfModule (!?)(\S+)>\n(.*?)<\/IfModule>/gs)];
  const isAlone = (module) =>
    !blocks.some(([, not, other]) => !not && AUTHZ.includes(other) && AUTHZ.includes(module));
  return blocks.some(([, not, module, lines]) =>
    not ? isAlone(module) : GAINED.includes(module) || lines.includes("-Indexes"),
  );
}

export function hasGainedBlock({ text }) {
  return GAINED.some((module) => text.includes(`<IfModule ${module}>`));
}

/** Returns whether a tree has a lone block that the first release skips, and the second reads. */
export function hasLaterBlock({ kind, text }) {
  return (
    kind !== "branches" && [...AUTHZ, ...SECOND_HAD].some((module) => text.includes(`<IfModule ${module}>`))
  );
}
