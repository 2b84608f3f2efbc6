<!-- @component The chain's footer: its filters, its legend and the choice of graph or outline. -->
<script lang="ts">
  import { untrack } from "svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import { broker } from "../../state/broker.svelte";
  import { filterTree } from "../../state/chain/filter";
  import { endedSearch } from "../../state/chain/search.svelte";
  import { view } from "../../state/chain/view.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { liveAmong } from "../../state/tree";
  import { formatNumber } from "../../text/words";

  const FORMS = [
    { value: "graph", label: "Graph" },
    { value: "outline", label: "Outline" },
  ] as const;

  const paging = new Mutation();
  const loadEnded = () => paging.run(() => broker.loadEnded());
  // A search narrows none of the three counts.
  const whole = $derived(view.search.trim() ? filterTree(broker.tree, view.filters, "") : view.filtered);
  const filters = $derived([
    { name: "live", label: "Live", amount: liveAmong(broker.tree.roots) },
    { name: "refused", label: "Refused", amount: whole.refused },
    { name: "ended", label: "Ended", amount: broker.ended },
  ] as const);

  const searched = $derived(endedSearch.resultFor(view.search));

  $effect(() => {
    if (view.filters.ended && broker.nextEnded === null) untrack(loadEnded);
  });
</script>

<footer class="row">
  {#each filters as { name, label, amount } (name)}
    <button
      type="button"
      class={["pill figures", { on: view.filters[name] }]}
      aria-pressed={view.filters[name]}
      onclick={() => (view.filters[name] = !view.filters[name])}
    >
      {label} {formatNumber(amount)}{name === "refused" && amount > 0 && whole.isRefusedPartial ? "+" : ""}
    </button>
  {/each}
  {#if typeof searched?.next === "number"}
    <button
      type="button"
      class="link"
      onclick={() => paging.run(() => endedSearch.ask(view.search, searched.next))}
    >
      Search older
    </button>
  {:else if !view.search.trim() && view.filters.ended && typeof broker.nextEnded === "number"}
    <button type="button" class="link" onclick={loadEnded}>Load older</button>
  {/if}
  <ErrorText
    message={paging.messageFor() ?? (searched?.error && `What has ended was not searched: ${searched.error}`)}
  />
  <p class="legend muted">
    <span><code class="narrowed">bold</code> narrowed at this step</span>
    <span><code class="changes">amber</code> can change things</span>
  </p>
  <div class="push forms">
    <RadioGroup label="Show as" captioned={false} options={FORMS} bind:value={view.form} />
  </div>
</footer>

<style>
  footer {
    gap: 5px;
    padding: 10px 16px;
    border-top: 1px solid var(--line);
    white-space: nowrap;
  }

  /* Wide enough for most counts, so that one more digit moves no neighbour. */
  .pill {
    justify-content: center;
    min-width: 92px;
  }

  .legend {
    display: flex;
    gap: 14px;
    margin-left: 12px;
    font-size: 12px;
  }

  code {
    font-size: 11px;
  }

  .narrowed {
    color: var(--accent);
    font-weight: 750;
  }

  .changes {
    padding: 2px 5px;
    border-radius: 4px;
    background: var(--amber-wash);
    color: var(--amber);
  }

  .forms {
    flex: none;
  }

  @container (width < 900px) {
    .legend {
      display: none;
    }
  }
</style>
