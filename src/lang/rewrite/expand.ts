import type { Bytes } from "../../base/bytes.ts";
import { lowerPercent } from "../../base/escape.ts";
import type { Groups } from "../expression/evaluate.ts";
import { fillVariable, type ReadVariable } from "../expression/variables.ts";
import { charge, chargeCopy } from "../pattern/allowance.ts";
import type { RewriteHost } from "./host.ts";
import type { RuleFlags, Template, TemplatePart } from "./rule.ts";

/** Fills in the templates of one rule whose pattern has matched. */
export class Expander {
  /** `%0` to `%9`, from the last condition whose pattern matched. */
  conditionGroups: Groups = [];
  /** The text that the rule's pattern was tried on. */
  private readonly input: Bytes;
  private readonly ruleGroups: Groups;
  readonly read: ReadVariable;
  private readonly host: RewriteHost;

  constructor(input: Bytes, ruleGroups: Groups, read: ReadVariable, host: RewriteHost) {
    this.input = input;
    this.ruleGroups = ruleGroups;
    this.read = read;
    this.host = host;
  }

  /** Fills in a template. If the rule's flags are given, back-references are escaped as those ask. */
  expand(template: Template, flags?: RuleFlags): Bytes {
    let text = "";
    for (const part of template) {
      const value = this.fill(part, flags);
      if (template.length > 1 && typeof part !== "string") chargeCopy(value.length);
      text += value;
    }
    return text;
  }

  /**
   * Counts the parts before the first that the request supplies. A map file gives only what is written there, so it
   * is trusted.
   */
  trustedParts(template: Template): number {
    const isTrusted = (part: TemplatePart): boolean =>
      typeof part === "string" ||
      part.source === "env" ||
      (part.source === "map" && this.host.isMapFile(part.name) && part.fallback.every(isTrusted));
    const end = template.findIndex((part) => !isTrusted(part));
    return end < 0 ? template.length : end;
  }

  /** Returns whether the first question mark would come from the request or a map, and not from the rule itself. */
  borrowsQuestionMark(template: Template, flags: RuleFlags): boolean {
    return typeof template.find((part) => this.fill(part, flags).includes("?")) === "object";
  }

  private fill(part: TemplatePart, flags: RuleFlags | undefined): Bytes {
    if (typeof part === "string") return part;
    if (part.source === "look-ahead")
      return fillVariable(part.variable, (variable) => this.host.lookAhead(part.by, this.input, variable));
    if (part.source === "map") {
      const key = this.expand(part.key, flags);
      charge(key.length / 2, `The map ${part.name}`);
      return this.host.lookUp(part.name, key) ?? this.expand(part.fallback, flags);
    }
    if (!("group" in part)) return fillVariable(part, this.read);
    const text = (part.source === "rule" ? this.ruleGroups : this.conditionGroups)[part.group] ?? "";
    return flags?.escapes ? escapeBackReference(text, flags) : text;
  }
}

function escapeBackReference(text: Bytes, { escapes, unescaped, spaceIsPercent }: RuleFlags): Bytes {
  charge(text.length, "Escaping back-references");
  const { only, onlyControls } = escapes ?? {};
  return text.replace(/\W/g, (byte) => {
    const isNamed = (onlyControls && /[\0- \x7f]/.test(byte)) || only?.includes(byte);
    if (unescaped?.includes(byte) || ((only || onlyControls) && !isNamed)) return byte;
    return byte === " " && !spaceIsPercent ? "+" : lowerPercent(byte);
  });
}
