/** FNV-1a of a part of a name, mixed once more so that the last characters reach the high bits. */
export function nameHash(name: string, from = 0, to = name.length): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = from; at < to; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
  return Math.imul(hash, 0x9e3779b1);
}
