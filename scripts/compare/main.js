// npm run compare -- access|cgi|expressions|handlers|includes|macros|mod-php|negotiation|php|php-settings|proxy|rewriting|uwsgi|wsgi [COUNT [FIRST]]
// Plays random configurations against Debian's Apache 2.4 and vhostd, and prints where their responses differ.

import { accessScenario } from "./access.js";
import { cgiScenario } from "./cgi.js";
import { expressionScenario } from "./expressions.js";
import { handlersScenario } from "./handlers.js";
import { includesScenario } from "./includes.js";
import { macroScenario } from "./macros.js";
import { negotiationScenario } from "./negotiation.js";
import { modPhpScenario, phpScenario } from "./php.js";
import { phpSettingsScenario } from "./php-settings.js";
import { APACHE, differences, play } from "./play.js";
import { proxyScenario } from "./proxy.js";
import { Random } from "./random.js";
import { rewritingScenario } from "./rewriting.js";
import { uwsgiScenario } from "./uwsgi.js";
import { wsgiScenario } from "./wsgi.js";

const [kind, count = "20", first = "0"] = process.argv.slice(2);
const generate = {
  access: accessScenario,
  cgi: cgiScenario,
  expressions: expressionScenario,
  handlers: handlersScenario,
  includes: includesScenario,
  macros: macroScenario,
  "mod-php": modPhpScenario,
  negotiation: negotiationScenario,
  php: phpScenario,
  "php-settings": phpSettingsScenario,
  proxy: proxyScenario,
  rewriting: rewritingScenario,
  uwsgi: uwsgiScenario,
  wsgi: wsgiScenario,
}[kind];
if (!generate || !/^\d+ \d+$/.test(`${count} ${first}`) || !APACHE) {
  console.error(
    "Usage: npm run compare -- access|cgi|expressions|handlers|includes|macros|mod-php|negotiation|php|php-settings|proxy|rewriting|uwsgi|wsgi [COUNT [FIRST]]\nIt needs Debian's apache2-bin.",
  );
  process.exit(2);
}

const totals = { exchanges: 0, different: 0, refused: 0 };
for (let seed = Number(first); seed < Number(first) + Number(count); seed++) {
  const scenario = generate(new Random(seed));
  const exchanges = await play(scenario);
  const different = exchanges?.filter((exchange) => differences(exchange).length > 0) ?? [];
  totals.refused += Number(!exchanges);
  totals.exchanges += exchanges?.length ?? 0;
  totals.different += different.length;
  // One scenario alone is asked for to study it.
  if (count === "1")
    for (const [name, text] of Object.entries({ "httpd.conf": scenario.text, ...scenario.files }))
      console.log(`# ${name}\n${text}`);
  for (const exchange of different) {
    const { method, target, headers, from } = exchange.request;
    console.log(
      `${seed}: ${method} ${target} from ${from}, ${headers.join(", ")}\n    ${differences(exchange).join("; ")}`,
    );
  }
}
console.log(
  `${totals.different} of ${totals.exchanges} exchanges differ. Apache refused ${totals.refused} of the ${count} configurations.`,
);
process.exit(totals.different > 0 ? 1 : 0);
