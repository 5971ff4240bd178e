// These checks find PHP files that will not run.

import { type Bytes, toText } from "../../../base/bytes.ts";
import { joinPath, shortPath } from "../../../base/paths.ts";
import { adviceToAddPool } from "../../../config/directives/site/php/pools.ts";
import { lineOf, mention } from "../../words/servers.ts";
import type { Check } from "../finding.ts";
import { findScriptFaults, type Visit } from "./scripts.ts";

const PHP_NAME = /^[^.].*\.php$/s;

export const phpWithoutPool: Check = {
  code: "php-without-pool",
  severity: "warning",
  *find(reach) {
    const lacksPool = ({ context: { refusal, rules } }: Visit): boolean =>
      refusal?.module === "php" && rules.php?.pool === undefined && !rules.handlerUndone;
    for (const { server, file, example } of findScriptFaults(reach, PHP_NAME, lacksPool)) {
      yield {
        at: lineOf(server, "DocumentRoot"),
        message: `${mention(server)} has PHP files, such as ${shortPath(toText(file))}, and no pool to run them, so they get 403`,
        fix: adviceToAddPool(),
        example,
      };
    }
  },
};

export const indexSkipsPhp: Check = {
  code: "index-skips-php",
  severity: "warning",
  *find(reach) {
    const folderOf = (script: Bytes): Bytes | undefined => /^(.*\/)index\.php$/s.exec(script)?.[1];
    // Applications put an empty `index.php` in their folders of assets, so 403 for a folder counts only at the root.
    const isPassedOver = ({ context: { served, refusal }, file, server }: Visit): boolean =>
      served !== undefined
        ? served !== file && served.startsWith(file.slice(0, -"php".length))
        : refusal?.module === "autoindex" && file === joinPath(server.settings.documentRoot, "/index.php");
    for (const { server, file, example, context } of findScriptFaults(
      reach,
      PHP_NAME,
      isPassedOver,
      folderOf,
    )) {
      const { served, rules } = context;
      const others = rules.directoryIndex.filter((name) => name !== "index.php").map(toText);
      const hasPool = (server.lookupDefaults.php?.namedPools?.length ?? 0) > 0;
      const fixes = [
        ...(hasPool ? [] : [adviceToAddPool()]),
        ...(hasPool || rules.directoryIndex[0] !== "index.php"
          ? [`Write "DirectoryIndex ${["index.php", ...others].join(" ")}"`]
          : []),
      ];
      yield {
        at: lineOf(server, server.lines.has("DirectoryIndex") ? "DirectoryIndex" : "DocumentRoot"),
        message: `${shortPath(toText(file))} is passed over: its folder's URL gets ${served ? shortPath(toText(served)) : "no index"}`,
        fix: fixes.join(". "),
        example,
      };
    }
  },
};
