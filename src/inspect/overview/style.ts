/** This is the map's style sheet. The lines are borders, so they follow the text at any width and need no script. */
export const STYLE: string = `
:root {
  color-scheme: light dark;
  --paper: #f6f7f9; --card: #fff; --ink: #1b2230; --faint: #586275; --rule: #d9dee7; --line: #8e9bb3;
  --address: #2546b8; --address-tint: #e7edff;
  --root: #17663f; --root-tint: #e4f4ea;
  --warning: #8a4b00; --warning-tint: #fff3dc;
  --error: #b3261e; --error-tint: #fdeae8;
  --note: #0b6179; --note-tint: #e6f4f8;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
  --address-width: 14rem; --root-width: minmax(0, 3fr); --server-width: minmax(0, 5fr);
  /* The length of a line between two boxes, and how far down a box it meets it. */
  --gap: 2.5rem; --meet: 1.25rem;
}
@media (prefers-color-scheme: dark) {
  :root {
    --paper: #11151c; --card: #1a202b; --ink: #e6eaf2; --faint: #9ca8bd; --rule: #303a4b; --line: #5f6e8a;
    --address: #a9bfff; --address-tint: #1d2a4d;
    --root: #8fdcb0; --root-tint: #152c22;
    --warning: #f5c26b; --warning-tint: #33270f;
    --error: #ffa39b; --error-tint: #3a1c1b;
    --note: #86d3e8; --note-tint: #152c35;
  }
}

*, ::before, ::after { box-sizing: border-box; }
[hidden] { display: none !important; }
html { background: var(--paper); color: var(--ink); font: 100%/1.45 system-ui, sans-serif; scroll-padding-top: 6rem; }
body { max-width: 78rem; margin: 0 auto; padding: 1.75rem 1.5rem; font-size: .875rem; overflow-wrap: anywhere; }
h1, h2, p, ul, dl, dd { margin: 0; padding: 0; }
ul { list-style: none; }
a { color: inherit; }
code, .path { font-family: var(--mono); font-size: .8125rem; }
:focus-visible { outline: 2px solid var(--address); outline-offset: 1px; }
.warning { --tone: var(--warning); --tint: var(--warning-tint); }
.error { --tone: var(--error); --tint: var(--error-tint); }
.note { --tone: var(--note); --tint: var(--note-tint); }

header { display: grid; grid-template-columns: 1fr auto; gap: .125rem 1rem; align-items: center; }
h1 { font-size: 1.5rem; letter-spacing: -.02em; line-height: 1.2; }
header p { grid-row: 2; color: var(--faint); }
.totals { grid-row: span 2; display: flex; flex-wrap: wrap; gap: .375rem; }
.totals li {
  padding: .2rem .7rem; border: 1px solid var(--tint, var(--rule)); border-radius: 1rem;
  background: var(--tint, var(--card)); color: var(--tone, inherit); white-space: nowrap;
}

form {
  position: sticky; top: 0; z-index: 2; display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: center;
  margin: .5rem -.25rem 0; padding: .75rem .25rem; background: var(--paper);
}
[type=search] {
  flex: 1 1 16rem; min-width: 0; padding: .5rem .75rem; border: 1px solid var(--line); border-radius: .5rem;
  background: var(--card); color: inherit; font: inherit; font-size: 1rem;
}
::placeholder { color: var(--faint); }
label { display: flex; gap: .375rem; align-items: center; min-height: 1.5rem; cursor: pointer; accent-color: var(--address); }
output { min-width: 7rem; margin-left: auto; color: var(--faint); text-align: right; font-variant-numeric: tabular-nums; }
nav { display: flex; flex-wrap: wrap; gap: .375rem; margin-bottom: 1rem; }
nav a { padding: .25rem .6rem; border-radius: .4rem; background: var(--address-tint); color: var(--address); font-size: .75rem; text-decoration: none; }
nav a:hover { text-decoration: underline; }
nav span { color: var(--faint); }

.columns, .others h2 { color: var(--faint); font-size: .6875rem; font-weight: 600; letter-spacing: .08em; text-transform: uppercase; }
.columns {
  display: grid; grid-template-columns: var(--address-width) var(--server-width) var(--root-width);
  gap: var(--gap); margin: .5rem 0;
}
.group { display: grid; grid-template-columns: var(--address-width) minmax(0, 1fr); align-items: start; margin-bottom: 1rem; }
.address {
  position: sticky; top: 4.25rem; margin-bottom: .5rem; padding: .55rem .75rem; border: 1px solid var(--address);
  border-radius: .5rem; background: var(--address-tint);
}
.address h2 { color: var(--address); font: 600 .8125rem/1.6 var(--mono); }
.address h2 span { display: block; }
.address p { margin-top: .125rem; color: var(--faint); font-size: .75rem; }
.address .tls { color: var(--address); font-weight: 600; letter-spacing: .05em; }

.row {
  position: relative; display: grid; grid-template-columns: var(--server-width) var(--root-width);
  gap: 0 var(--gap); align-items: start; padding: 0 0 .5rem var(--gap);
}
.row::before, .row::after, .root::before, .root::after { content: ""; position: absolute; border: 0 solid var(--line); }
/* The branch to this server, and the trunk that goes on to the next. */
.row::before {
  top: 0; left: calc(var(--gap) / 2); width: calc(var(--gap) / 2); height: var(--meet);
  border-width: 0 0 2px 2px; border-bottom-left-radius: .6rem;
}
.row::after { top: 0; bottom: 0; left: calc(var(--gap) / 2); border-left-width: 2px; }
.row:is(:last-child, .last)::after { display: none; }
@media (width > 52rem) {
  .row:is(:first-child, .first)::before { left: 0; width: var(--gap); border-left-width: 0; border-radius: 0; }
  .row:is(:first-child, .first)::after { top: var(--meet); }
}

.server { border: 1px solid var(--rule); border-radius: .5rem; background: var(--card); }
.warned .server { border-color: var(--warning); }
summary { position: relative; padding: .5rem 2rem .5rem .75rem; border-radius: .45rem; list-style: none; cursor: pointer; }
summary::-webkit-details-marker { display: none; }
summary::after {
  content: ""; position: absolute; top: .8rem; right: .85rem; width: .5rem; height: .5rem;
  border: solid var(--faint); border-width: 0 2px 2px 0; rotate: 45deg;
}
[open] > summary::after { top: 1rem; rotate: 225deg; }
summary:hover strong { color: var(--address); }
.server > :first-child > summary { display: flex; flex-wrap: wrap; gap: 0 .6rem; align-items: baseline; }
strong { font-size: .9375rem; }
.kind, .position { color: var(--faint); font-size: .75rem; }
.kind { margin-right: auto; }
dl { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .2rem .75rem; padding: 0 .75rem .6rem; font-size: .8125rem; }
dt { color: var(--faint); white-space: nowrap; }
dd code { font-size: .75rem; white-space: pre-wrap; user-select: all; }

.names { display: flex; flex-wrap: wrap; gap: .25rem; padding: 0 .75rem .6rem; }
.names li { padding: .05rem .45rem; border: 1px solid var(--rule); border-radius: .3rem; background: var(--paper); font-size: .75rem; }
.names :is(.name, .path, s) { font-family: var(--mono); }
.names .fallback { border-color: transparent; border-radius: 1rem; background: var(--address-tint); color: var(--address); }
.names .lost { border-style: dashed; border-color: var(--warning); background: none; color: var(--warning); }

.certificate { position: relative; padding: 0 .75rem .6rem 1.8rem; color: var(--faint); font-size: .75rem; }
.certificate .path { font-size: inherit; }
/* A padlock: its shackle, then its body. */
.certificate::before, .certificate::after { content: ""; position: absolute; }
.certificate::before { top: 1px; left: 14px; width: 7px; height: 10px; border: 1.5px solid; border-radius: 4px; }
.certificate::after { top: 6px; left: 12px; width: 11px; height: 8px; border-radius: 2px; background: currentColor; }

.finding { margin: 0 .3rem .3rem; border-radius: .3rem; background: var(--tint); font-size: .8125rem; }
.finding summary { padding: .4rem 1.75rem .4rem .45rem; }
.finding summary::after { top: .7rem; right: .55rem; }
.finding dl { padding-inline: .45rem; }
.finding b { margin-right: .25rem; color: var(--tone); }

.root {
  position: relative; justify-self: start; max-width: 100%; padding: .55rem .75rem; border-radius: .5rem;
  background: var(--root-tint); color: var(--root);
}
.root .path { white-space: pre-wrap; }
.root .backend { display: block; }
.redirect { background: var(--address-tint); color: var(--address); }
.proxy { background: var(--note-tint); color: var(--note); }
.root small { display: block; color: var(--faint); font-size: .75rem; }
.root::before { top: calc(var(--meet) - 2px); right: calc(100% + 2px); width: calc(var(--gap) - 2px); border-top-width: 2px; }
.root::after {
  top: calc(var(--meet) - 6px); right: calc(100% + 2px); width: 10px; height: 10px; border-width: 2px 2px 0 0; rotate: 45deg;
}

.unreachable .address { border: 1px dashed var(--faint); background: none; }
.unreachable .address h2 { color: var(--faint); font-family: inherit; }
.unreachable.error .address { border-color: var(--error); background: var(--error-tint); }
.unreachable.error .address h2 { color: var(--error); }
.unreachable .row::before, .unreachable .row::after { display: none; }
.unreachable .server { border-style: dashed; }
aside { margin-top: 1rem; padding: .6rem .75rem; border-left: 3px solid var(--tone); border-radius: .3rem; background: var(--tint); }
aside li { margin-top: .25rem; font-size: .8125rem; }
.others h2 { margin: 1.5rem 0 .5rem; }
.others .finding { margin-inline: 0; }
.nothing { padding: 2.5rem 0; color: var(--faint); text-align: center; }
footer { display: grid; gap: .25rem; margin-top: 1.5rem; padding-top: 1rem; border-top: 1px solid var(--rule); color: var(--faint); font-size: .75rem; }
footer code { font-size: inherit; }

.rows:not(.searched *, :has(> .unfold :checked)) > .folded,
main:not(.searched, :has(> .unfold :checked)) > .folded:not(:target),
.searched .unfold { display: none; }
.unfold { margin-bottom: .5rem; padding-left: calc(var(--gap) / 2 - .6rem); color: var(--address); }
.unfold label { display: inline-flex; }

/* On a long page a server takes one line until it is opened. */
.dense .server:not(:has(> [open])) :is(.kind, .position, .certificate) { display: none; }
@media (width > 52rem) {
  .dense { --meet: .9rem; --root-width: minmax(0, 4.5fr); }
  .dense .row { padding-bottom: .25rem; }
  .dense .group { margin-bottom: .75rem; }
  .dense .address { padding-block: .2rem; }
  .dense .server { position: relative; display: flex; flex-wrap: wrap; align-items: baseline; }
  .dense .server > :is([open], .finding, .certificate) { flex: 1 1 100%; min-width: 0; }
  .dense .server > :first-child:not(:has(+ .names)) { flex-grow: 1; }
  .dense .server > :first-child > summary { position: static; padding: .15rem .75rem; }
  .dense .server > [open]:first-child > summary { padding-right: 2rem; }
  .dense .server > :first-child > summary::after { top: .45rem; }
  .dense .names { padding: .15rem 2rem .15rem .75rem; }
  .dense strong { font-size: .875rem; }
  .dense .root { padding-block: .2rem; }
  .dense .proxy .backend:last-of-type { display: inline; }
  .dense .root small { display: inline-block; margin-left: .4rem; }
}

/* On a phone the three columns become a tree. */
@media (width <= 52rem) {
  :root { --gap: 1.5rem; }
  html { scroll-padding-top: 7rem; }
  body { padding: 1rem .75rem; }
  header, .group, .row { display: block; }
  .totals { margin-top: .6rem; font-size: .75rem; }
  [type=search] { flex-basis: 100%; }
  .columns { display: none; }
  .address { position: static; margin: 0; }
  .row { padding: .6rem 0 0 var(--gap); }
  .row::before { height: calc(var(--meet) + .6rem); }
  .position { flex-basis: 100%; }
  .root { width: fit-content; max-width: calc(100% - 2rem); margin: .3rem 0 0 2rem; padding: .3rem .6rem; }
  .root::before { top: -.3rem; width: 1.1rem; height: 1.3rem; border-width: 0 0 2px 2px; border-bottom-left-radius: .5rem; }
  .root::after { top: calc(1rem - 6px); }
}

@media print {
  form, nav { display: none; }
  .address { position: static; }
  .row { break-inside: avoid; }
}
`;
