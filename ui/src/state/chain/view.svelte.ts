// The chain's search, filters and selection, and the layout that follows from them.

import { SvelteSet } from "svelte/reactivity";
import { broker } from "../broker.svelte";
import { type ChainFilters, filterTree } from "./filter";
import { type Item, listItems, shows } from "./items";
import { layOutGraph } from "./layout";

/** What a person has chosen to see of the chain. It outlives a visit to another screen. */
class ChainView {
  search = $state("");
  filters = $state<ChainFilters>({ live: true, refused: true, ended: false });
  form = $state<"graph" | "outline">("graph");
  /** A credential's id, or a refusal's. */
  selectedId = $state<string>();
  /** Set when a link selects a card, and cleared once the focus has moved to that card. */
  jumped = $state(false);
  /** The ids that the previewed revocation would end. */
  wouldEnd = $state.raw<ReadonlySet<string>>(new Set());
  cardWidth = $state(200);
  readonly #opened = new SvelteSet<string>();

  readonly #selectedNode = $derived(broker.tree.nodes.get(this.selectedId ?? ""));
  readonly filtered = $derived(filterTree(broker.tree, { ...this.filters }, this.search, this.#selectedNode));
  readonly items = $derived(
    listItems(broker.tree.roots, {
      shown: this.filtered.shown,
      withRefusals: this.filters.refused,
      opened: this.#opened,
      selected: this.#selectedNode,
    }),
  );
  /** Kept here, so that coming back to the chain lays out nothing again. */
  readonly graph = $derived(layOutGraph(this.items, this.cardWidth));
  readonly selected = $derived(this.items.find((item) => shows(item, this.selectedId)));

  activate(item: Item): void {
    if (item.type === "node") this.selectedId = item.key;
    else if (item.type === "refusal") this.selectedId = item.latest.id;
    else if (item.type === "you") this.selectedId = undefined;
    else if (!this.#opened.delete(item.key)) this.#opened.add(item.key);
  }

  /** Selects the search's next match, and after the last the first. */
  selectNextMatch(): void {
    const ids = [...this.filtered.matches].map((node) => node.credential.id);
    if (ids.length > 0) this.selectedId = ids[(ids.indexOf(this.selectedId ?? "") + 1) % ids.length];
  }
}

export const view = new ChainView();
