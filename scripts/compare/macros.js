// The random access rules again, with runs of lines moved into macros, and with AllowOverrideList.
import { accessScenario } from "./access.js";

const PARAMETERS = ["$a", "$ab", "$(a)", "${b}", "%zq", "$abc"];
const VALUES = [
  "plain",
  '"two words"',
  "'single'",
  '"a \\"quoted\\" word"',
  "$a",
  "$ab",
  "back\\slash",
  "x$1",
];
const LISTED =
  "Header Require Options Order Allow Deny DirectoryIndex ErrorDocument <Files <FilesMatch <Limit".split(" ");

const depthChange = (line) => (line.startsWith("</") ? -1 : Number(line.startsWith("<")));

/** The end of a run of whole directives and sections. */
function endOfRun(random, lines, start) {
  let [end, depth] = [start, 0];
  for (let at = start; at < lines.length && depth + depthChange(lines[at]) >= 0; at++) {
    depth += depthChange(lines[at]);
    if (depth > 0) continue;
    end = at + 1;
    if (random.chance(0.4)) break;
  }
  return end;
}

/** A macro for some lines, with pieces of them as parameters, and the `Use` that gives them back. */
function extract(random, name, lines) {
  let body = lines.join("\n");
  const pairs = [];
  for (const parameter of PARAMETERS.filter(() => random.chance(0.35))) {
    const value = random.pick(...(body.match(/(?<= )[a-zA-Z][\w.-]+/g) ?? []));
    if (!value || body.includes("Use ")) continue;
    body = body.replace(new RegExp(`(?<= )${value.replaceAll(".", "\\.")}(?![\\w.-])`, "g"), () => parameter);
    pairs.push([parameter, value]);
  }
  const [head, values] = [0, 1].map((side) => [name, ...pairs.map((pair) => pair[side])].join(" "));
  return { definition: [`<Macro ${head}>`, body, "</Macro>"], use: `${random.pick("Use", "use")} ${values}` };
}

/** Values that need quoting, shown in headers. */
function echo(random) {
  const line = random.pick(
    'Header add X-M "<$a|$ab>"',
    "Header add X-M @q",
    "Header add X-M @q\nUse Inner @q",
  );
  const values = random.some(3, 3, () =>
    random.pick(...VALUES.filter((v) => line.includes("@") || !v.includes('\\"'))),
  );
  return [
    ...["<Macro Inner @v>", "Header add X-N @v", "</Macro>"],
    ...["<Macro Echo $a $ab @q>", "# A remark on $a", line, "</Macro>"],
    `Use ECHO ${values.join(" ")}`,
    "UndefMacro echo",
  ];
}

function withMacros(random, text) {
  const lines = text.split("\n");
  const definitions = [];
  for (let count = 0; count < Math.min(8, lines.length); count++) {
    const start = Math.floor(random.next() * lines.length);
    const run = lines.slice(start, endOfRun(random, lines, start));
    if (run.length === 0) continue;
    const { definition, use } = extract(random, `M${count}`, run);
    definitions.push(...definition);
    lines.splice(start, run.length, use);
  }
  return [...definitions, ...lines].join("\n");
}

function withLists(random, text) {
  return text.replace(/^AllowOverride (?!None\n<\/Directory>\n).*/gm, (line) => {
    const names = LISTED.filter(() => random.chance(0.7));
    const list = `AllowOverrideList ${random.chance(0.15) ? "None" : names.join(" ")}`;
    return random.pick(line, list, `${line}\n${list}`, `AllowOverride Indexes FileInfo\n${list}`);
  });
}

export function macroScenario(random) {
  const { text, files, requests } = accessScenario(random);
  const htaccess = (content) => (random.chance(0.5) ? withMacros(random, content) : content);
  return {
    text: [...echo(random), withMacros(random, withLists(random, text))].join("\n"),
    files: Object.fromEntries(Object.entries(files).map(([name, content]) => [name, htaccess(content)])),
    requests,
    modules: ["macro"],
  };
}
