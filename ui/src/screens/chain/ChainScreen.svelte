<!-- @component The Chain screen: the tree of credentials, its filters, and the details of the selected one. -->
<script lang="ts">
  import { removeSample } from "../../api/commands";
  import EmptyState from "../../components/EmptyState.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import { broker } from "../../state/broker.svelte";
  import { endedSearch } from "../../state/chain/search.svelte";
  import { view } from "../../state/chain/view.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { navigation } from "../../state/navigation.svelte";
  import DetailPanel from "./detail/DetailPanel.svelte";
  import FilterBar from "./FilterBar.svelte";
  import FirstRun from "./FirstRun.svelte";
  import TreeView from "./TreeView.svelte";

  const { url }: { url: string } = $props();
  const removing = new Mutation();
  const isNewMember = $derived(
    !broker.may.seeOthers && broker.gates.length > 0 && broker.tree.nodes.size === 1,
  );
</script>

<div class="screen">
  <div class="chain">
    {#if view.items.length > 0}
      {#key view.form}
        <TreeView />
      {/key}
    {:else if view.search.trim()}
      <EmptyState title={endedSearch.isComplete(view.search) ? "Nothing matches" : "No match so far"}>
        <p class="muted">
          The search covers the names, apps, ids, tasks and scopes of all that is live or ended in the last 7
          days. For a token, press Enter.
        </p>
      </EmptyState>
    {:else if view.filters.live && broker.may.administer}
      <FirstRun {url} />
    {:else}
      <EmptyState title="Nothing to show"><p class="muted">Turn on Live to see the chain.</p></EmptyState>
    {/if}
    <!-- Below the tree, so that no card moves when it appears. -->
    {#if isNewMember}
      <div class="row sample">
        <span class="one-line">Nothing hangs under you yet.</span>
        <button type="button" class="link push" onclick={() => (navigation.screen = "gates")}>
          Connect an agent to a gate
        </button>
      </div>
    {:else if broker.sampleAppId && broker.may.grant}
      <div class="row sample">
        <span class="one-line">The sample chain's credentials are real, but nobody holds them.</span>
        <ErrorText message={removing.messageFor()} />
        <button type="button" class="link push" onclick={() => removing.run(removeSample)}>
          Remove the sample
        </button>
      </div>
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
