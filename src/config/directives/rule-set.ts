import { RULE_SETS } from "../model/rule-set.ts";
import { type Directive, MAIN, ONE } from "./directive.ts";
import { keyword } from "./values.ts";

export const vhostRules: Directive = {
  name: "VhostRules",
  syntax: RULE_SETS.join("|"),
  takes: ONE,
  contexts: MAIN,
  default: "manual",
  help: "Whose meaning a line has where the Apaches disagree: that of Apache 1.2's manual page, of the released 1.2.2, or of Apache 2.4. `2.4` must stand above every section. `--rules NAME` overrides this line.",
  apply([word], { reader }) {
    reader.chooseRules(keyword(word, RULE_SETS));
  },
};
