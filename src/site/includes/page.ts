// The elements that only print or set something. Those that fetch a response are in `render.ts`.
import type { Stats } from "node:fs";
import { type Bytes, toText } from "../../base/bytes.ts";
import { isReservedVariable } from "../../config/model/rules/php.ts";
import { strftime } from "../../http/strftime.ts";
import type { Groups } from "../../lang/expression/evaluate.ts";
import { Branches, isBranching } from "../../lang/includes/branches.ts";
import type { Element } from "../../lang/includes/parser.ts";
import {
  decodeEntities,
  ElementError,
  encodeEntities,
  recode,
  sizeInBytes,
  sizeInKilobytes,
  sizeWithUnit,
  substitute,
} from "../../lang/includes/values.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { type ConditionPage, testCondition } from "./conditions.ts";
import { findTarget } from "./targets.ts";
import type { PageVariables } from "./variables.ts";

/** A page may have this many variables, so that it cannot fill memory with them. */
const MAX_VARIABLES = 1000;

/** Returns an element's attributes. As in Apache, one without a value ends the list. */
export function attributesOf({ name, attributes }: Element): (readonly [name: string, value: Bytes])[] {
  if (attributes.length === 0) throw new ElementError(`${name} needs an attribute`);
  const end = attributes.findIndex(([, value]) => value === undefined);
  return attributes.slice(0, end < 0 ? undefined : end) as [string, Bytes][];
}

export function unknownAttribute({ name }: Element, attribute: string): ElementError {
  return new ElementError(`${name} has no attribute "${attribute}"`);
}

/** The state of one page while its elements are carried out. */
export class Page implements ConditionPage {
  readonly request: InternalRequest;
  readonly variables: PageVariables;
  readonly branches = new Branches();
  groups: Groups = [];
  /** What the current element has printed. It stays even if a later attribute fails. */
  printed: Bytes = "";
  errorMessage: Bytes;
  private undefinedEcho: Bytes;
  private timeFormat: Bytes;
  private showsBytes = false;

  constructor(request: InternalRequest, variables: PageVariables) {
    this.request = request;
    this.variables = variables;
    this.errorMessage = request.rules.ssiErrorMessage;
    this.undefinedEcho = request.rules.ssiUndefinedEcho;
    this.timeFormat = request.rules.ssiTimeFormat;
  }

  /** Carries out an element, and leaves its output in `printed`. It throws `ElementError`. */
  run(element: Element): void {
    const { name, attributes } = element;
    this.printed = "";
    if (isBranching(element)) this.branch(element);
    else if (name === "echo") this.echo(element);
    else if (name === "set") this.set(element);
    else if (name === "config") this.config(element);
    else if (name === "fsize") this.describeFiles(element, ({ size }) => this.formatSize(size));
    else if (name === "flastmod")
      this.describeFiles(element, ({ mtime }) => strftime(this.timeFormat, mtime));
    else if (name === "printenv" && attributes.length > 0)
      throw new ElementError("printenv takes no attributes");
    else if (name === "printenv") this.printenv();
    else if (name !== "comment" || this.request.dialect.hasFirstIncludes)
      throw new ElementError(`There is no element "${name}"`);
  }

  expand(text: Bytes, keepsUnset = false): Bytes {
    return substitute(text, (name) => this.read(name), keepsUnset);
  }

  private read(name: Bytes): Bytes | undefined {
    return /^\d$/.test(name) ? this.groups[Number(name)] : this.variables.all.get(name);
  }

  private branch(element: Element): void {
    this.branches.follow(element, (condition) => {
      // An expression reads the page's variables as those of its request.
      this.request.env = this.variables.all;
      try {
        return testCondition(this, condition);
      } catch (error) {
        if (error instanceof ElementError) this.branches.fail(!this.request.dialect.hasFirstIncludes);
        throw error;
      }
    });
  }

  private echo(element: Element): void {
    const codings = { decoding: "none", encoding: "entity" };
    for (const [name, written] of attributesOf(element)) {
      const text = decodeEntities(written);
      if (name === "decoding" || name === "encoding") codings[name] = text;
      else if (name !== "var") throw unknownAttribute(element, name);
      else {
        const value = this.read(this.expand(text));
        this.printed +=
          value === undefined ? this.undefinedEcho : recode(value, codings.decoding, codings.encoding);
      }
    }
  }

  private set(element: Element): void {
    if (element.attributes.length < 2) throw new ElementError("set needs the attributes var and value");
    const codings = { decoding: "none", encoding: "none" };
    let variable: Bytes | undefined;
    for (const [name, text] of attributesOf(element)) {
      if (name === "decoding" || name === "encoding") codings[name] = text;
      else if (name === "var") variable = this.expand(decodeEntities(text));
      else if (name !== "value") throw unknownAttribute(element, name);
      else if (variable === undefined) throw new ElementError("set needs var before value");
      else this.assign(variable, recode(this.expand(text), codings.decoding, codings.encoding));
    }
  }

  private assign(name: Bytes, value: Bytes): void {
    const { all } = this.variables;
    // A script that the page includes gets its variables.
    if (isReservedVariable(name)) throw new ElementError(`A page may not set ${name}, which PHP-FPM obeys`);
    if (all.size >= MAX_VARIABLES && !all.has(name))
      throw new ElementError(`The page has ${MAX_VARIABLES} variables`);
    all.set(name, value);
  }

  private config(element: Element): void {
    for (const [name, written] of attributesOf(element)) {
      const text = this.expand(written);
      if (name === "errmsg") this.errorMessage = text;
      else if (name === "echomsg") this.undefinedEcho = text;
      else if (name === "timefmt") {
        this.timeFormat = text;
        this.variables.formatDates(text);
      } else if (name !== "sizefmt") throw unknownAttribute(element, name);
      else if (text === "bytes" || text === "abbrev") this.showsBytes = text === "bytes";
      else throw new ElementError("sizefmt is either bytes or abbrev");
    }
  }

  private describeFiles(element: Element, describe: (stats: Stats) => Bytes): void {
    for (const [name, written] of attributesOf(element)) {
      if (name !== "file" && name !== "virtual") throw unknownAttribute(element, name);
      const target = this.expand(decodeEntities(written));
      const { entry } = findTarget(this.request, name === "file", target);
      if (!entry) throw new ElementError(`There is no "${toText(target)}"`);
      this.printed += describe(entry.stats);
    }
  }

  private formatSize(size: number): Bytes {
    if (this.showsBytes) return sizeInBytes(size);
    return this.request.dialect.hasFirstIncludes ? sizeInKilobytes(size) : sizeWithUnit(size);
  }

  private printenv(): void {
    for (const [name, value] of this.variables.all) this.printed += encodeEntities(`${name}=${value}\n`);
  }
}
