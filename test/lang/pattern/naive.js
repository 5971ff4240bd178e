/** Plain backtracking over a pattern's tree, with no record and no shortcut. It counts the bytes that it tests. */
export function naiveMatch({ root, groupCount }, text, lastStart = text.length) {
  let steps = 0;
  const isWord = (at) => /\w/.test(text[at] ?? "");
  const anchors = {
    start: (at) => at === 0,
    end: (at) => at === text.length,
    "word-edge": (at) => isWord(at - 1) !== isWord(at),
    "no-word-edge": (at) => isWord(at - 1) === isWord(at),
  };
  const stop = (at, groups) => ({ at, groups });

  function behind(body, at, groups) {
    for (let from = at; from >= 0; from--) {
      const found = match(body, from, groups, (end, inner) => end === at && stop(end, inner));
      if (found) return found;
    }
  }

  function repeat(node, count, at, groups, then) {
    const { body, min, max, isLazy } = node;
    const leave = () => count >= min && then(at, groups);
    const round = () =>
      count < max &&
      match(body, at, groups, (end, inner) =>
        end === at && count + 1 >= min && max === Infinity
          ? then(end, inner)
          : repeat(node, count + 1, end, inner, then),
      );
    return isLazy ? leave() || round() : round() || leave();
  }

  function match(node, at, groups, then) {
    switch (node.kind) {
      case "byte":
        steps++;
        return at < text.length && (node.set >> BigInt(text.charCodeAt(at))) & 1n && then(at + 1, groups);
      case "anchor":
        return anchors[node.anchor](at) && then(at, groups);
      case "sequence": {
        const [first, ...parts] = node.parts;
        if (!first) return then(at, groups);
        return match(first, at, groups, (end, inner) => match({ ...node, parts }, end, inner, then));
      }
      case "choice":
        return node.parts.reduce((found, part) => found || match(part, at, groups, then), false);
      case "group":
        return match(node.body, at, groups, (end, inner) =>
          then(end, inner.with(node.number, text.slice(at, end))),
        );
      case "reference": {
        const wanted = groups[node.number];
        return wanted !== undefined && text.startsWith(wanted, at) && then(at + wanted.length, groups);
      }
      case "atomic": {
        const found = match(node.body, at, groups, stop);
        return found && then(found.at, found.groups);
      }
      case "look": {
        const found = node.isBehind ? behind(node.body, at, groups) : match(node.body, at, groups, stop);
        return node.isNegated ? !found && then(at, groups) : found && then(at, found.groups);
      }
      default:
        return repeat(node, 0, at, groups, then);
    }
  }

  for (let index = 0; index <= lastStart; index++) {
    const found = match(root, index, Array.from({ length: groupCount + 1 }), stop);
    if (found) return { steps, found: { index, groups: found.groups.with(0, text.slice(index, found.at)) } };
  }
  return { steps, found: undefined };
}
