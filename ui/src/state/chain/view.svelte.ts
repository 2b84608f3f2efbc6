// The chain's search, filters and selection, and the layout that follows from them.

import { SvelteSet } from "svelte/reactivity";
import { broker } from "../broker.svelte";
import { type ChainFilters, filterTree, hasTerms, termsOf } from "./filter";
import { type Item, listItems } from "./items";
import { layOutGraph } from "./layout";

/** What a person has chosen to see of the chain. It outlives a visit to another screen. */
class ChainView {
  search = $state("");
  filters = $state<ChainFilters>({ live: true, refused: true, ended: false });
  form = $state<"graph" | "outline">("graph");
  /** A credential's id, or the key of a refusal's card. */
  selectedId = $state<string>();
  /** Set when a link selects a card, and cleared once the focus has moved to that card. */
  jumped = $state(false);
  /** The ids that the previewed revocation would end. */
  wouldEnd = $state.raw<ReadonlySet<string>>(new Set());
  /** The id of the node that would refuse what "Could it…" asks. */
  wouldRefuse = $state<string>();
  cardWidth = $state(200);
  readonly #opened = new SvelteSet<string>();

  readonly #selectedNode = $derived(broker.tree.nodes.get(this.selectedId ?? ""));
  readonly filtered = $derived(filterTree(broker.tree, { ...this.filters }, this.search, this.#selectedNode));
  readonly items = $derived(
    listItems(broker.tree, {
      shown: this.filtered.shown,
      withRefusals: this.filters.refused,
      opened: this.#opened,
      selected: this.#selectedNode,
    }),
  );
  /** Kept here, so that coming back to the chain lays out nothing again. */
  readonly graph = $derived(layOutGraph(this.items, broker.tree, this.cardWidth));
  readonly selected = $derived(this.items.find((item) => item.key === this.selectedId));

  activate(item: Item): void {
    if (item.type === "node" || item.type === "refusal") this.selectedId = item.key;
    else if (item.type === "owner") this.selectedId = undefined;
    else if (!this.#opened.delete(item.key)) this.#opened.add(item.key);
  }

  /** Keeps the selection while the search is empty or still names it. */
  setSearch(text: string): void {
    const terms = termsOf(text);
    const node = this.#selectedNode;
    if (terms.length > 0 && !(node && hasTerms(node, terms, broker.tree))) this.selectedId = undefined;
    this.search = text;
  }

  /** Selects the search's next match, live ones first, and after the last the first. */
  selectNextMatch(): void {
    const matches = [...this.filtered.matches].sort(
      (a, b) => Number(b.state === "live") - Number(a.state === "live"),
    );
    const ids = matches.map((node) => node.credential.id);
    if (ids.length > 0) this.selectedId = ids[(ids.indexOf(this.selectedId ?? "") + 1) % ids.length];
  }
}

export const view = new ChainView();
