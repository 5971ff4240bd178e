export const V2_SIGNATURE = "\r\n\r\n\0\r\nQUIT\n";

const uint16 = (number) => [number >> 8, number & 255];

/** A version 2 header around these bytes. */
export function version2(command, family, payload = []) {
  return V2_SIGNATURE + String.fromCharCode(command, family, ...uint16(payload.length), ...payload);
}

/** One for a client whose address is these 4 or 16 bytes. */
export function version2From(address, port, extensions = []) {
  const payload = [...address, ...address.map(() => 1), ...uint16(port), ...uint16(80), ...extensions];
  return version2(0x21, address.length === 4 ? 0x11 : 0x21, payload);
}
