// A long list shows its start and what stands out. The rest is a click or a search away.
import { html, type Markup } from "./html.ts";

const MAX_WHOLE = 30;
const FIRST = 12;
const MAX_NOTABLE = 8;

export interface Foldable {
  readonly isNotable: boolean;
  /** `folded` is the class that hides it. */
  render(folded: "folded" | false): Markup;
}

/** The items, and the switch that shows them all if some are hidden. */
export function fold(items: readonly Foldable[], noun: string): { shown: Markup[]; unfold: Markup | false } {
  const notable = items.slice(FIRST).filter(({ isNotable }) => isNotable);
  const kept = new Set(
    items.length > MAX_WHOLE ? [...items.slice(0, FIRST), ...notable.slice(0, MAX_NOTABLE)] : items,
  );
  const hidden = items.length - kept.size;
  return {
    shown: items.map((item) => item.render(!kept.has(item) && "folded")),
    unfold:
      hidden > 0 &&
      html`<label><input type="checkbox"> Show ${hidden.toLocaleString("en")} more ${noun}</label>`,
  };
}
