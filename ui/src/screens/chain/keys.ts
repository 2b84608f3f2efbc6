// Keyboard navigation in the chain.

import type { Item } from "../../state/chain/items";

/** Where a key moves the focus, as in any tree view. */
export function itemAfterKey(key: string, from: Item, items: Item[]): Item | undefined {
  switch (key) {
    case "ArrowDown":
      return items[items.indexOf(from) + 1];
    case "ArrowUp":
      return items[items.indexOf(from) - 1];
    case "ArrowRight":
      return from.children[0];
    case "ArrowLeft":
      return from.parent;
    case "Home":
      return items[0];
    case "End":
      return items.at(-1);
    default:
      return undefined;
  }
}
