<script lang="ts">
  import { untrack } from "svelte";
  import Choice from "../../components/Choice.svelte";
  import Fault from "../../components/Fault.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { view } from "../../state/chain/view.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import { liveAmong } from "../../state/tree";
  import { figure } from "../../text/words";

  const FORMS = [
    { value: "graph", label: "Graph" },
    { value: "outline", label: "Outline" },
  ] as const;

  const paging = new Attempt();
  const loadEnded = () => paging.run(() => mirror.loadEnded());
  const filters = $derived([
    { name: "live", label: "Live", amount: liveAmong(mirror.tree.roots) },
    { name: "refused", label: "Refused", amount: view.sifted.refused },
    { name: "ended", label: "Ended", amount: mirror.ended },
  ] as const);

  $effect(() => {
    if (view.filters.ended && mirror.nextEnded === null) untrack(loadEnded);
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
      {label} {figure(amount)}
    </button>
  {/each}
  {#if view.filters.ended && typeof mirror.nextEnded === "number"}
    <button type="button" class="link" onclick={loadEnded}>Load older</button>
  {/if}
  <Fault message={paging.fault()} />
  <p class="legend muted">
    <span><code class="narrowed">bold</code> narrowed at this step</span>
    <span><code class="changes">amber</code> can change things</span>
  </p>
  <div class="push forms">
    <Choice label="Show as" captioned={false} options={FORMS} bind:value={view.form} />
  </div>
</footer>

<style>
  footer {
    gap: 5px;
    padding: 10px 16px;
    border-top: 1px solid var(--line);
    white-space: nowrap;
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

  @container (width < 860px) {
    .legend {
      display: none;
    }
  }
</style>
