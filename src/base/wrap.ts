const COLUMNS = 100;

/** Breaks text into lines that fit the page. The first begins with `lead`, and the rest are indented as far. */
export function wrap(text: string, lead = ""): string[] {
  const lines: string[] = [];
  let line = "";
  for (const word of text.split(" ")) {
    if (line !== "" && lead.length + line.length + 1 + word.length > COLUMNS) {
      lines.push(line);
      line = word;
    } else {
      line = line === "" ? word : `${line} ${word}`;
    }
  }
  return [...lines, line].map((each, index) => (index === 0 ? lead : " ".repeat(lead.length)) + each);
}
