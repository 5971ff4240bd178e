// Turns the text of `vhostd -h` into the manual page, vhostd(1), so that the two cannot differ.

const escaped = (text) =>
  text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll("'", "\\(aq").replace(/^\./, "\\&.");

/** In the help, a flag takes up the first 19 columns, and its description follows. */
const OPTION = /^(.{19}\S*) *(.*)$/;

/** A flag that is indented further belongs to the command above it. */
function optionLines(line) {
  const [, term, description] = OPTION.exec(line);
  if (!term.trim()) return [escaped(description)];
  const indent = term.startsWith("    ") ? "\\ \\ " : "";
  return [".TP", `${indent}\\fB${escaped(term.trim())}\\fR`, escaped(description)];
}

function optionSection(paragraph) {
  const [heading, ...lines] = paragraph.split("\n");
  return [`.SS ${escaped(heading)}`, ...lines.flatMap(optionLines)];
}

export function manualPage(help, version) {
  const [usage, summary, ...sections] = help.trim().split("\n\n");
  const exitStatus = sections.pop().replace("Exit status: ", "");
  const forms = usage.match(/(?<=vhostd ).*/g).flatMap((form) => [".SY vhostd", escaped(form), ".YS"]);
  return [
    `.TH VHOSTD 1 "" "vhostd ${version}" "User Commands"`,
    ".SH NAME",
    "vhostd \\- HTTP server for Apache configurations",
    ".SH SYNOPSIS",
    ...forms,
    ".SH DESCRIPTION",
    escaped(summary),
    ".SH OPTIONS",
    ...sections.flatMap(optionSection),
    '.SH "EXIT STATUS"',
    escaped(exitStatus),
    '.SH "SEE ALSO"',
    "The manual is in the npm package's docs folder, or on Debian in /usr/share/doc/vhostd.",
    "",
  ].join("\n");
}
