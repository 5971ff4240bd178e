import { toBytes } from "../../../base/bytes.ts";
import { withEntry } from "../../../base/collections.ts";
import { mayRunPrograms } from "../../model/config.ts";
import { DirectiveError, quote } from "../../problem.ts";
import { ANYWHERE, type Call, type Directive, TWO, warn } from "../directive.ts";
import { needModule } from "./programs.ts";
import { onceIgnored } from "./settings.ts";

const URL_FIX = "Write the script's URL path, such as /cgi-bin/show, and not its file name";

/** Returns the URL of an `Action`'s script, or undefined after a warning that the files get 403. */
function actionScript(name: string, url: string, call: Call): string | undefined {
  const subject = `Files of ${name}`;
  if (!url.startsWith("/")) {
    warn(call, "runs-code", `${quote(url)} has no first slash, so files of ${name} get 403`, URL_FIX);
    return undefined;
  }
  if (call.overrides === undefined || mayRunPrograms(call.reader.draft.globals, "cgi")) return toBytes(url);
  needModule(call, subject, "cgi");
  return undefined;
}

/** Calls `otherwise` unless an `Action` takes a handler or a type. The `Action` may stand further down. */
export function unlessActionTakes(name: string, call: Call, otherwise: () => void): void {
  const { reader, layer, overrides } = call;
  const key = name.toLowerCase();
  const check = (): void => {
    if (!reader.draft.globals.definitions.actions.has(key) && !layer.actions?.has(key)) otherwise();
  };
  if (overrides === undefined) reader.draft.lateChecks.push(check);
  else reader.afterSiblings(check);
}

export const ACTION_DIRECTIVES: readonly Directive[] = [
  {
    name: "Action",
    syntax: "TYPE|HANDLER /SCRIPT [virtual]",
    takes: [2, 3],
    contexts: ANYWHERE,
    override: "FileInfo",
    inheritance: "merged",
    help: "Hands the files of a type or a handler to [the script at a URL](classic-sites.md#action-and-script). With `virtual`, the file need not exist.",
    apply([name, url, modifier = ""], call) {
      const key = name.toLowerCase();
      const script = actionScript(name, url, call);
      const action = { script, isVirtual: /^virtual$/i.test(modifier), at: call.statement.at };
      call.layer.actions = withEntry(call.layer.actions, key, action);
      if (call.overrides === undefined) call.reader.draft.globals.definitions.actions.add(key);
    },
  },
  onceIgnored({
    name: "Script",
    syntax: "METHOD /SCRIPT",
    takes: TWO,
    contexts: ANYWHERE,
    override: "any",
    inheritance: "merged",
    help: "Hands requests with this method to the script at a URL, unless another handler takes them. For `GET` it takes only URLs with a query. In a `.htaccess` it is skipped with a warning.",
    apply([word, url], { layer, overrides, statement }) {
      if (overrides !== undefined)
        throw new DirectiveError("Script is not allowed in a .htaccess", "Move it to a <Directory>");
      if (!url.startsWith("/")) throw new DirectiveError(`${quote(url)} has no first slash`, URL_FIX);
      const action = { script: toBytes(url), isVirtual: true, at: statement.at };
      layer.methodScripts = withEntry(layer.methodScripts, word === "HEAD" ? "GET" : word, action);
    },
  }),
];
