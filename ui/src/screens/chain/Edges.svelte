<!-- @component The lines between cards in the graph. -->
<script lang="ts">
  import { type Item, nodesOf } from "../../state/chain/items";
  import { type Box, edgePath, edgesWithin, type Layout } from "../../state/chain/layout";
  import { view } from "../../state/chain/view.svelte";

  const { layout, visibleRange }: { layout: Layout; visibleRange: readonly [number, number] } = $props();

  const traced = $derived.by(() => {
    const path = new Set<Item>();
    for (let item = view.selected; item; item = item.parent) path.add(item);
    return path;
  });

  function edgeStyle({ item }: Box): string {
    if (item.type === "refusal") return "refused";
    if (traced.has(item)) return "traced";
    return nodesOf(item).some((node) => view.wouldEnd.has(node.credential.id)) ? "wouldEnd" : "plain";
  }

  // The SVG covers only the visible range, since a large tree is a million pixels tall.
  const top = $derived(Math.max(0, Math.min(visibleRange[0], layout.height)));
  const height = $derived(Math.max(0, Math.min(visibleRange[1], layout.height) - top));
  const edges = $derived(edgesWithin(layout, ...visibleRange));
</script>

<svg
  aria-hidden="true"
  width={layout.width}
  {height}
  viewBox="0 {top} {layout.width} {height}"
  style:top="{top}px"
>
  <!-- Siblings' edges overlap, so the most important style is painted last. -->
  {#each ["refused", "plain", "wouldEnd", "traced"] as layer (layer)}
    <path
      class={layer}
      d={edges
        .filter((box) => edgeStyle(box) === layer)
        .map(edgePath)
        .join("")}
    />
  {/each}
</svg>

<style>
  svg {
    position: absolute;
    fill: none;
    stroke: var(--line-strong);
    stroke-width: 1.5;
  }

  .traced {
    stroke: var(--accent);
    stroke-width: 2;
  }

  .wouldEnd,
  .refused {
    stroke: var(--red);
  }

  .refused {
    stroke-dasharray: 4 3;
  }
</style>
