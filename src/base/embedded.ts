let embedded = false;

/**
 * Returns whether vhostd runs as a library in another program's process. It must then leave the process as it is:
 * its user, V8's flags, Node's buffer pool and Node's private handles.
 */
export function isEmbedded(): boolean {
  return embedded;
}

export function markEmbedded(): void {
  embedded = true;
}
