// A long list shows its start and what stands out. The rest is a click or a search away.
import { html, type Markup } from "./html.ts";

const MAX_UNFOLDED = 30;
const ALWAYS_SHOWN = 12;
const MAX_NOTABLE = 8;

export interface Foldable {
  readonly isNotable: boolean;
  /** Draws the item. `folded` is the class that hides it, or false if it is shown. */
  render(folded: "folded" | false): Markup;
}

/** Draws the items and, if some are hidden, the switch that shows them all. */
export function fold(items: readonly Foldable[], noun: string): { shown: Markup[]; unfold: Markup | false } {
  const notable = items.slice(ALWAYS_SHOWN).filter(({ isNotable }) => isNotable);
  const kept = new Set(
    items.length > MAX_UNFOLDED ? [...items.slice(0, ALWAYS_SHOWN), ...notable.slice(0, MAX_NOTABLE)] : items,
  );
  const hidden = items.length - kept.size;
  return {
    shown: items.map((item) => item.render(!kept.has(item) && "folded")),
    unfold:
      hidden > 0 &&
      html`<label><input type="checkbox"> Show ${hidden.toLocaleString("en")} more ${noun}</label>`,
  };
}
