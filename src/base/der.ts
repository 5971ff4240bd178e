// Reads DER (ITU-T X.690), for the parts of certificates and revocation lists that Node does not show.

export interface DerElement {
  readonly tag: number;
  readonly content: Buffer;
  /** The element's tag, length and content, which is what a signature covers. */
  readonly encoded: Buffer;
}

/** Splits bytes into the elements that follow one another there. Throws a `RangeError` if one is cut short. */
export function derElements(bytes: Buffer): DerElement[] {
  const elements: DerElement[] = [];
  for (let at = 0; at < bytes.length; ) {
    const first = bytes.readUInt8(at + 1);
    const lengthSize = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthSize;
    const end = start + (first < 0x80 ? first : bytes.readUIntBE(at + 2, lengthSize));
    if (end > bytes.length) throw new RangeError("A DER element is cut short");
    const tag = bytes.readUInt8(at);
    elements.push({ tag, content: bytes.subarray(start, end), encoded: bytes.subarray(at, end) });
    at = end;
  }
  return elements;
}

/** Returns the elements inside a sequence or an explicit tag, or none if it is absent. */
export function derChildren(element: DerElement | undefined): DerElement[] {
  return element ? derElements(element.content) : [];
}

/** Returns an object identifier in its dotted form, such as `2.5.29.17`. */
export function derOid(element: DerElement | undefined): string {
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const byte of element?.content ?? []) {
    arc = arc * 128n + BigInt(byte & 0x7f);
    if (byte >= 0x80) continue;
    // An object identifier's first number encodes its first two components.
    if (arcs.length === 0) arcs.push(...(arc < 80n ? [arc / 40n, arc % 40n] : [2n, arc - 80n]));
    else arcs.push(arc);
    arc = 0n;
  }
  return arcs.join(".");
}

/** Returns a UTCTime or a GeneralizedTime in milliseconds since 1970, or NaN for any other element. */
export function derTime(element: DerElement | undefined): number {
  const text = element?.content.toString("latin1") ?? "";
  const century = element?.tag !== 0x17 ? "" : text < "50" ? "20" : "19";
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/.exec(century + text);
  return parts ? Date.parse(`${parts.slice(1, 4).join("-")}T${parts.slice(4).join(":")}Z`) : Number.NaN;
}
