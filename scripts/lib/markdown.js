/** The fenced blocks of one language. */
export function codeBlocks(text, language) {
  const blocks = text.matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...blocks].filter((block) => block[1] === language).map((block) => block[2]);
}

/** Each `$ command` of the console blocks, with what it is shown to print. */
export function transcript(text) {
  return codeBlocks(text, "console")
    .flatMap((block) => block.split(/^\$ /m).slice(1))
    .map((call) => {
      const [, command, output] = /^(.*?)(?<!\\)\n(.*)$/s.exec(call);
      return { command, output };
    });
}
