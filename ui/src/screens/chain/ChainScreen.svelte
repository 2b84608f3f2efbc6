<script lang="ts">
  import { removeSample } from "../../api/commands";
  import Fault from "../../components/Fault.svelte";
  import Notice from "../../components/Notice.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { view } from "../../state/chain/view.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import DetailPanel from "./detail/DetailPanel.svelte";
  import FilterBar from "./FilterBar.svelte";
  import FirstRun from "./FirstRun.svelte";
  import TreeView from "./TreeView.svelte";

  const { url }: { url: string } = $props();
  const removing = new Attempt();
</script>

<div class="screen">
  <div class="chain">
    {#if mirror.sampleAppId}
      <div class="row sample">
        <span class="one-line">The sample chain's credentials are real, but nobody holds them.</span>
        <Fault message={removing.fault()} />
        <button type="button" class="link push" onclick={() => removing.run(removeSample)}>
          Remove the sample
        </button>
      </div>
    {/if}
    {#if view.items.length > 0}
      {#key view.form}
        <TreeView />
      {/key}
    {:else if view.search.trim()}
      <Notice title="Nothing matches">
        <p class="muted">
          The search covers names, agent ids, tasks, scopes and jtis. For a token, press Enter.
          {view.filters.ended ? "" : "Turn on Ended to search what has ended too."}
        </p>
      </Notice>
    {:else if view.filters.live}
      <FirstRun {url} />
    {:else}
      <Notice title="Nothing to show"><p class="muted">Turn on Live to see the chain.</p></Notice>
    {/if}
    <FilterBar />
  </div>
  {#if view.selected}
    {#key view.selected.key}
      <DetailPanel item={view.selected} />
    {/key}
  {/if}
</div>

<style>
  .screen {
    display: flex;
    flex: 1;
    min-height: 0;
  }

  .chain {
    display: flex;
    flex: 1;
    flex-direction: column;
    min-width: 0;
    container-type: inline-size;
  }

  .sample {
    padding: 7px 16px;
    background: var(--accent-wash);
    font-size: 12.5px;
  }

  .link {
    flex: none;
  }
</style>
