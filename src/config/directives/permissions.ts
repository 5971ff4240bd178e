import { toBytes } from "../../base/bytes.ts";
import { EVERY_OVERRIDE, Option, Override } from "../model/rules.ts";
import { DirectiveError, quote } from "../problem.ts";
import { ANYWHERE, type DirectiveGroup, ONE_OR_MORE, SERVER, warn } from "./directive.ts";
import { commaList, lookUp } from "./values.ts";

const OPTIONS = {
  All: Option.all,
  None: 0,
  Indexes: Option.indexes,
  FollowSymLinks: Option.followSymLinks,
  SymLinksIfOwnerMatch: Option.symLinksIfOwnerMatch,
  // These only permit code that another directive would run, and its files get 403 regardless.
  ExecCGI: 0,
  Includes: 0,
  IncludesNOEXEC: 0,
  RunScripts: 0,
  MultiViews: 0,
};

const OVERRIDES = { All: EVERY_OVERRIDE, None: 0, ...Override };

export const permissions: DirectiveGroup = {
  title: "Permissions",
  directives: [
    {
      name: "Options",
      syntax: "[+|-]OPTION ...",
      takes: ONE_OR_MORE,
      contexts: ANYWHERE,
      override: "Options",
      default: "All",
      help: "`Indexes`, `FollowSymLinks`, `SymLinksIfOwnerMatch`, `All` or `None`. With `+` or `-` it changes the options in force; without, it replaces them. `ExecCGI`, `Includes`, `IncludesNOEXEC` and `MultiViews` are read and do nothing.",
      apply(words, call) {
        const { layer } = call;
        let replacement: number | undefined;
        for (const word of commaList(words)) {
          const bits = lookUp(word.replace(/^[+-]/, ""), OPTIONS);
          if (word.startsWith("+")) layer.optionsAdded = (layer.optionsAdded ?? 0) | bits;
          else if (word.startsWith("-")) layer.optionsRemoved = (layer.optionsRemoved ?? 0) | bits;
          else replacement = (replacement ?? 0) | bits;
          if (/^\+?multiviews$/i.test(word)) {
            warn(
              call,
              "multiviews",
              "vhostd does not negotiate content, so /page will not find page.html",
              "Link to full file names, and remove MultiViews",
            );
          }
        }
        if (replacement !== undefined) layer.options = replacement;
      },
    },
    {
      name: "AllowOverride",
      syntax: "All|None|CLASS ...",
      takes: ONE_OR_MORE,
      contexts: [...SERVER, "directory"],
      default: "All",
      help: "What a `.htaccess` may hold: `AuthConfig`, `Limit`, `FileInfo`, `Indexes`, `Options`. With `None`, it is not read.",
      apply(words, { layer }) {
        layer.overrides = commaList(words).reduce((set, word) => set | lookUp(word, OVERRIDES), 0);
      },
    },
    {
      name: "AccessFileName",
      syntax: "NAME ...",
      takes: ONE_OR_MORE,
      contexts: SERVER,
      default: ".htaccess",
      help: "The name of the per-directory file; of several, the first that exists. It is never served or listed.",
      apply(words, { server }) {
        const path = words.find((word) => word.includes("/"));
        if (path) throw new DirectiveError(`${quote(path)} is a path`, "Write a file name alone");
        server.settings.accessFileNames = words.map(toBytes);
      },
    },
  ],
};
