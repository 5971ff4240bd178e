import { existsSync } from "node:fs";
import { escapeShell } from "../../../base/escape.ts";
import { RULE_SETS } from "../../model/rule-set.ts";
import { quote, Unsupported } from "../../problem.ts";
import { keyword } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Call,
  type DirectiveGroup,
  MAIN,
  ONE,
  presentPath,
  rootedPath,
  SERVER,
} from "../directive.ts";
import { CONDITION_DIRECTIVES } from "./conditions.ts";
import { ifModule } from "./if-module.ts";
import { MACRO_DIRECTIVES } from "./macros.ts";
import { MODULE_DIRECTIVES } from "./modules.ts";

function fixForRoot(word: string, call: Call): string {
  const fix = "Name the folder that holds conf/";
  if (!word.startsWith("/") || presentPath(word, call) !== word) return fix;
  const here = call.reader.fromStartingRoot(".");
  return `${fix}. If that is now ${here}, add --moved ${escapeShell(word)} to run the files unedited`;
}

export const files: DirectiveGroup = {
  title: "Files and modules",
  directives: [
    {
      name: "VhostRules",
      syntax: RULE_SETS.join("|"),
      takes: ONE,
      contexts: MAIN,
      default: "manual",
      help: "Chooses which Apache to follow where they disagree: Apache 1.2's manual page, the released 1.2.2, or Apache 2.4. `VhostRules 2.4` must come before every section. `--rules NAME` overrides this line.",
      apply([word], { reader }) {
        reader.chooseRules(keyword(word, RULE_SETS));
      },
    },
    {
      name: "ServerRoot",
      syntax: "FOLDER",
      takes: ONE,
      contexts: MAIN,
      default: "the folder given with -d",
      help: "The folder where relative paths start. For a tree that was restored elsewhere, see [`--moved`](classic-sites.md#bringing-an-old-site-back).",
      apply([word], call) {
        const folder = call.reader.fromStartingRoot(presentPath(word, call));
        if (!existsSync(folder))
          throw new Unsupported(`There is no folder ${quote(folder)}`, fixForRoot(word, call));
        call.reader.draft.globals.serverRoot = folder;
      },
    },
    {
      name: "Include",
      syntax: "FILE|FOLDER|WILDCARD",
      takes: ONE,
      contexts: ANYWHERE,
      inheritance: "none",
      help: "Reads other files at this point, in sorted order. For a folder it reads every file in it and in its subfolders. A wildcard that matches nothing is not an error.",
      apply([word], call) {
        call.reader.include(rootedPath(word, call), false, call);
      },
    },
    {
      name: "IncludeOptional",
      syntax: "FILE|FOLDER|WILDCARD",
      takes: ONE,
      contexts: ANYWHERE,
      inheritance: "none",
      help: "Like `Include`, but the file or folder need not exist. One that exists and cannot be read is still an error.",
      apply([word], call) {
        call.reader.include(rootedPath(word, call), true, call);
      },
    },
    {
      name: "ResourceConfig",
      syntax: "FILE",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      default: "conf/srm.conf, if it exists",
      help: "A file that is read after the main one. `/dev/null` means none. A vhost reads one only if it names its own.",
      apply([word], call) {
        call.server.resourceConfig = rootedPath(word, call);
      },
    },
    {
      name: "AccessConfig",
      syntax: "FILE",
      takes: ONE,
      contexts: SERVER,
      inheritance: "none",
      default: "conf/access.conf, if it exists",
      help: "Like `ResourceConfig`, and read after it.",
      apply([word], call) {
        call.server.accessConfig = rootedPath(word, call);
      },
    },
    ...MODULE_DIRECTIVES,
    ifModule,
    ...CONDITION_DIRECTIVES,
    ...MACRO_DIRECTIVES,
  ],
};
