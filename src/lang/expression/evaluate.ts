import { canonicalAddress, contains, parseSubnet } from "../../base/address.ts";
import type { Bytes } from "../../base/bytes.ts";
import { chargeCopy } from "../pattern/allowance.ts";
import { matchPattern } from "../pattern/pattern.ts";
import type { Expression, FileFunction, FileTest, Part, Text } from "./expression.ts";
import { applyFunction, isFunctionName, untilNul } from "./functions.ts";
import { COMPARISONS } from "./operators.ts";
import { fillVariable, type ReadVariable, variableIn } from "./variables.ts";

/** No value may grow past this length. Functions can feed each other, and `base64` grows what it is given. */
const MAX_VALUE_LENGTH = 2 ** 21;

export type Groups = readonly (Bytes | undefined)[];

/** An expression reaches the request and the disk only through this interface. */
export interface ExpressionHost {
  readonly read: ReadVariable;
  testFile(test: FileTest, path: Bytes): boolean;
  /** Returns a file's contents or its size. May throw `EvaluationError`. */
  readFile(name: FileFunction, path: Bytes): Bytes;
  /** Receives each value that is used, with its source text, so that `explain` can show it. */
  readonly see?: ((written: string, value: Bytes) => void) | undefined;
}

/** Thrown when an expression has no value for a request. */
export class EvaluationError extends Error {}

/** Evaluates one expression, or several that share their back-references. */
export class Evaluation {
  /** `$0` to `$9`, from the last regular expression with groups that was tried. Empty if it did not match. */
  groups: Groups = [];
  private readonly host: ExpressionHost;

  constructor(host: ExpressionHost) {
    this.host = host;
  }

  test(expression: Expression): boolean {
    switch (expression.kind) {
      case "constant":
        return expression.value;
      case "not":
        return !this.test(expression.operand);
      case "and":
        return expression.operands.every((operand) => this.test(operand));
      case "or":
        return expression.operands.some((operand) => this.test(operand));
      case "compare":
        return COMPARISONS[expression.operator](this.fill(expression.left), this.fill(expression.right));
      case "in": {
        const subject = this.fill(expression.subject);
        // Apache reads the list from its end, which decides the headers that `Vary` names.
        return expression.list.findLast((word) => this.fill(word) === subject) !== undefined;
      }
      case "peer-extension":
        return this.fill(expression.subject) === this.peerExtension(this.fill(expression.oid));
      case "match": {
        const found = matchPattern(expression.pattern, this.fill(expression.subject));
        if (expression.hasGroups) this.groups = found?.groups ?? [];
        return found !== undefined;
      }
      case "network": {
        const address = parseSubnet(canonicalAddress(this.fill(expression.subject)) ?? "");
        return address !== undefined && contains(expression.subnet, address);
      }
      case "truthy":
        return !/^(|0|off|false|no)$/i.test(this.fill(expression.subject));
      case "file":
        return this.testFile(expression.test, this.fill(expression.subject));
    }
  }

  fill(text: Text): Bytes {
    let filled = "";
    for (const part of text) {
      const value = typeof part === "string" ? part : this.fillPart(part);
      if (typeof part !== "string" && part.written) this.host.see?.(part.written, value);
      filled += value;
      if (filled.length > MAX_VALUE_LENGTH)
        throw new EvaluationError(`a value grows past ${MAX_VALUE_LENGTH} bytes`);
    }
    if (text.length > 1) chargeCopy(filled.length);
    return filled;
  }

  private fillPart(part: Part): Bytes {
    const { host } = this;
    switch (part.source) {
      case "group":
        return this.groups[part.group] ?? "";
      case "lookup":
        return host.read({ ...variableIn(part.table, this.fill(part.argument)), isComputed: true }) ?? "";
      case "function": {
        const argument = this.fill(part.argument);
        if (isFunctionName(part.name)) return applyFunction(part.name, argument);
        const contents = host.readFile(part.name, argument);
        chargeCopy(contents.length);
        return untilNul(contents);
      }
      default:
        return fillVariable(part, host.read);
    }
  }

  /** Returns the string in an extension of the client's certificate. The standard extensions (2.5.29) hold none. */
  private peerExtension(oid: Bytes): Bytes | undefined {
    const read = (name: string) => this.host.read({ ...variableIn("ssl", name), isComputed: true });
    if (read("SSL_CLIENT_CERT") === undefined) return undefined;
    if (/^(?!2\.5\.29\.)[\d.]+$/.test(oid)) return read(`SSL_CLIENT_EXT_${oid}`);
    throw new EvaluationError("PeerExtList takes only the dotted number of an extension that holds a string");
  }

  private testFile(test: FileTest, path: Bytes): boolean {
    const isTrue = this.host.testFile(test, path);
    this.host.see?.(`-${test.replace("l", "L")} '${path}'`, `${isTrue}`);
    return isTrue;
  }
}
