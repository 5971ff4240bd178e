/**
 * This script drives the map's search box. It runs in the browser, and only hides and shows what the page already
 * holds.
 */
export const SEARCH_SCRIPT: string = String.raw`
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const form = document.querySelector("form");
const [box, onlyFindings, status] = form.elements;

// Only what shows is searched, so that it is plain why a server is kept.
const textOf = (element) =>
  all("summary, .names, .certificate, .root", element).map((part) => part.textContent).join(" ").toLowerCase();

const sections = all("main section").map((section) => {
  const address = all(".address :is(h2, .tls)", section).map((part) => part.textContent).join(" ");
  const items = all(section.matches(".group") ? ".row" : ".finding", section).map((element) => ({
    element,
    server: element.dataset.server,
    text: address.toLowerCase() + " " + textOf(element),
    patterns: (element.dataset.names ?? "").toLowerCase().split(" ").filter((name) => /[*?]/.test(name)),
    hasFindings: element.matches(".finding, :has(.finding)"),
  }));
  return { section, items };
});
const countServers = (items) => new Set(items.flatMap(({ server }) => server ?? [])).size;
const total = countServers(sections.flatMap(({ items }) => items));

// Returns whether a name fits an alias. A regular expression could take exponential time.
function fits(pattern, name) {
  let ends = [0];
  for (const character of pattern) {
    if (ends.length === 0) break;
    ends = character === "*"
      ? Array.from({ length: name.length - ends[0] + 1 }, (_, index) => ends[0] + index)
      : ends.filter((end) => end < name.length && (character === "?" || character === name[end])).map((end) => end + 1);
  }
  return ends.includes(name.length);
}

function search() {
  // A pasted URL stands for its host.
  const words = (box.value.toLowerCase().match(/\S+/g) ?? []).map(
    (word) => /^https?:\/\/(\[.*\]|[^/:?#]+)/.exec(word)?.[1] ?? word,
  );
  const isWanted = ({ text, patterns, hasFindings }) =>
    (hasFindings || !onlyFindings.checked) &&
    words.every((word) => text.includes(word) || (word.includes(".") && patterns.some((each) => fits(each, word))));
  document.querySelector("main").classList.toggle("searched", words.length > 0 || onlyFindings.checked);
  const shown = sections.flatMap(({ section, items }) => {
    const wanted = new Set(items.filter(isWanted));
    for (const item of items) item.element.toggleAttribute("hidden", !wanted.has(item));
    section.toggleAttribute("hidden", wanted.size === 0);
    const rows = [...wanted].map(({ element }) => element);
    for (const { element } of items) {
      element.classList.toggle("first", element === rows[0]);
      element.classList.toggle("last", element === rows.at(-1));
    }
    return [...wanted];
  });
  status.value = [countServers(shown), total].map((count) => count.toLocaleString("en")).join(" of ");
  document.querySelector("nav")?.toggleAttribute("hidden", words.length > 0 || onlyFindings.checked);
  document.querySelector(".nothing").hidden = shown.length > 0;
}

function showAll() {
  form.reset();
  search();
}

form.addEventListener("input", () => {
  search();
  const main = document.querySelector("main");
  if (main.getBoundingClientRect().top < 0) main.scrollIntoView();
});
form.addEventListener("submit", (event) => event.preventDefault());
// The link may lead to a section that the search has hidden.
document.querySelector(".totals a")?.addEventListener("click", showAll);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") showAll();
  if (event.key !== "/" || event.target === box || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  box.focus();
  box.select();
});
form.hidden = false;
search();
`;
