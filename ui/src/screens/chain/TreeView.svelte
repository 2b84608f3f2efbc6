<!-- @component The chain as a graph or an outline: one tree widget, with elements only for what is in view. -->
<script lang="ts">
  import { tick, untrack } from "svelte";
  import { MediaQuery } from "svelte/reactivity";
  import { anchorToPointer } from "../../components/anchor";
  import { broker } from "../../state/broker.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { type Item, nodesOf } from "../../state/chain/items";
  import { appColumn, type Box, boxesWithin, COLUMN_GAP, layOutOutline } from "../../state/chain/layout";
  import { view } from "../../state/chain/view.svelte";
  import { connection } from "../../state/connection.svelte";
  import { hasEnded } from "../../state/tree";
  import Card from "./Card.svelte";
  import Edges from "./Edges.svelte";
  import { itemAfterKey } from "./keys";
  import OutlineRow from "./OutlineRow.svelte";

  // AgentWrit's trail does not tell which launch token an agent used.
  const COLUMNS = ["App ceiling", ...(connection.isAgentWrit ? [] : ["Launch token"]), "Agent", "Delegated"];
  const OVERSCAN = 400;

  const wide = new MediaQuery("min-width: 1200px");
  let scroller: HTMLElement;
  let top = $state(0);
  let viewWidth = $state(0);
  let viewHeight = $state(0);
  let cursorKey = $state<string>();

  const isGraph = $derived(view.form === "graph");
  $effect.pre(() => {
    view.cardWidth = wide.current ? 200 : 175;
  });
  const layout = $derived(isGraph ? view.graph : layOutOutline(view.items, broker.tree, viewWidth));
  const askers = $derived(new Set(broker.requests.map((request) => request.node_id)));
  const visibleRange = $derived([top - OVERSCAN, top + viewHeight + OVERSCAN] as const);
  const boxAt = (key: string | undefined) => layout.boxes.find((box) => box.item.key === key);
  /** The one item that Tab reaches. It keeps its element, and so the focus, when scrolled away. */
  const cursor = $derived(boxAt(cursorKey) ?? layout.boxes[0]);
  const drawn = $derived.by(() => {
    const boxes = boxesWithin(layout, ...visibleRange);
    if (!cursor || boxes.includes(cursor)) return boxes;
    return cursor.y < top ? [cursor, ...boxes] : [...boxes, cursor];
  });

  // When cards are added above the view, scroll by as much, so that the visible ones stay put.
  let laidOut: Box[] = [];
  $effect(() => {
    const anchor = scroller.scrollTop > 0 ? laidOut.find((box) => box.y >= scroller.scrollTop) : undefined;
    const moved = anchor && boxAt(anchor.item.key);
    // A hovered card is kept in place by `anchorToPointer`.
    if (moved && !scroller.querySelector("[role=treeitem]:hover")) scroller.scrollTop += moved.y - anchor.y;
    laidOut = layout.boxes;
  });

  const selectedKey = $derived(view.selected?.key);
  // A change of the search or of a filter moves the selected card, so it is brought back into view.
  $effect(() => {
    void [view.search, { ...view.filters }];
    if (selectedKey) untrack(() => moveCursor(selectedKey));
  });
  $effect(() => {
    if (!selectedKey || !view.jumped) return;
    view.jumped = false;
    untrack(() => moveFocus(selectedKey));
  });

  // Closing the detail panel removes the focused button, so the focus returns to the tree.
  $effect(() => {
    if (!selectedKey && untrack(() => cursorKey) && document.activeElement === document.body) {
      cursorElement()?.focus({ preventScroll: true });
    }
  });

  function captionOf(column: number): string {
    const held =
      layout.held.has(column) &&
      (["Person", ...COLUMNS][column + 1 - appColumn(broker.tree)] ?? "Delegated again");
    return [held, layout.withRunTokens.has(column) && "Run tokens"].filter(Boolean).join(" · ") || "Refused";
  }

  const cursorElement = () => scroller.querySelector<HTMLElement>('[tabindex="0"]');

  async function moveCursor(key: string) {
    cursorKey = key;
    await tick();
    cursorElement()?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  async function moveFocus(key: string) {
    await moveCursor(key);
    cursorElement()?.focus({ preventScroll: true });
  }

  function activate(item: Item) {
    cursorKey = item.key;
    view.activate(item);
  }

  async function onkeydown(event: KeyboardEvent, item: Item) {
    const next = itemAfterKey(event.key, item, view.items);
    if (event.key === "Enter" || event.key === " ") activate(item);
    else if (event.key === "Escape") view.selectedId = undefined;
    else if (!next) return;
    event.preventDefault();
    if (next) await moveFocus(next.key);
  }
</script>

<div
  class="scroller"
  bind:this={scroller}
  bind:clientWidth={viewWidth}
  bind:clientHeight={viewHeight}
  {@attach anchorToPointer}
  onscroll={() => (top = scroller.scrollTop)}
>
  {#if isGraph}
    <div
      class="columns caption"
      aria-hidden="true"
      style:min-width="{layout.width}px"
      style:gap="{COLUMN_GAP}px"
    >
      {#each { length: layout.columns } as _, column (column)}
        <span style:width="{view.cardWidth}px">{captionOf(column)}</span>
      {/each}
    </div>
  {/if}
  <div
    class="tree"
    role="tree"
    aria-label="Chain"
    style:min-width="{layout.width}px"
    style:height="{layout.height}px"
  >
    {#if isGraph}
      <Edges {layout} {visibleRange} />
    {/if}
    {#each drawn as box (box.item.key)}
      {@const { item, content } = box}
      {@const nodes = nodesOf(item)}
      {@const highlights = {
        selected: item === view.selected,
        refused: item.type === "refusal",
        ended: nodes.length > 0 && nodes.every(hasEnded),
        found: nodes.some((node) => view.filtered.matches.has(node)),
        wouldEnd: nodes.filter((node) => view.wouldEnd.has(node.credential.id)).length,
        wouldRefuse: nodes.some((node) => node.credential.id === view.wouldRefuse),
        asking: nodes.filter((node) => askers.has(node.credential.id)).length,
      }}
      {@const lastCall = callRecord.lastCall(nodes.map((node) => node.credential.id))}
      <div
        role="treeitem"
        tabindex={box === cursor ? 0 : -1}
        aria-level={item.level}
        aria-posinset={item.position}
        aria-setsize={item.parent?.children.length ?? -1}
        aria-selected={highlights.selected}
        aria-expanded={item.type === "fold" ? item.open : undefined}
        style:left="{box.x}px"
        style:top="{box.y}px"
        style:width="{box.width}px"
        style:height="{box.height}px"
        onclick={() => activate(item)}
        onkeydown={(event) => onkeydown(event, item)}
      >
        {#if isGraph}
          <Card {content} {highlights} {lastCall} size={nodes.length} />
        {:else}
          <OutlineRow {content} {highlights} {lastCall} level={item.level} size={nodes.length} />
        {/if}
      </div>
    {/each}
  </div>
</div>

<style>
  .scroller {
    flex: 1;
    overflow: auto;
    padding-top: var(--slack-top, 0px);
    scroll-padding: 44px 16px 16px;
  }

  .columns {
    position: sticky;
    top: 0;
    z-index: 1;
    display: flex;
    padding: 14px 16px 6px;
    background: var(--canvas);
  }

  .tree {
    position: relative;
  }

  [role="treeitem"] {
    position: absolute;
    border-radius: 9px;
    cursor: pointer;
    -webkit-user-select: none;
    user-select: none;
  }
</style>
