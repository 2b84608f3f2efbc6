<!-- @component The newest live storage tokens. -->
<script lang="ts">
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { showInChain } from "../../state/navigation.svelte";
  import { timeLeft } from "../../text/clock";
  import { whoseBuckets } from "../../text/storage";
  import { formatNumber } from "../../text/words";

  const LISTED = 20;
  const apps = $derived([...broker.apps, ...broker.formerApps]);
  const tokens = $derived(
    [...broker.tree.nodes.values()]
      .filter((node) => node.credential.storage && node.state === "live")
      .reverse(),
  );
</script>

<section class="stack tight">
  <h2 class="caption">Live tokens</h2>
  <ul class="list">
    {#each tokens.slice(0, LISTED) as { credential, parent } (credential.id)}
      <li class="row">
        <strong class="one-line holder"><Untrusted text={whoseBuckets(credential, apps)} /></strong>
        {#if credential.storage?.bucket}
          <code class="one-line">{credential.storage.bucket}/ai/</code>
        {:else}
          <span class="caution">Owner, no fence</span>
        {/if}
        {#if parent && credential.agent_id}
          <span class="muted one-line">Held by <Untrusted text={parent.credential.name} /></span>
        {/if}
        <span class="muted perms">{credential.scope.map((scope) => scope.split(":")[0]).join(", ")}</span>
        <span class="muted figures push">{timeLeft(credential.expires)}</span>
        <button type="button" class="link" onclick={() => showInChain(credential.id)}>Show in chain</button>
      </li>
    {:else}
      <li class="muted">
        None. Make one here, or let an agent that holds <code>read:storage:BUCKET</code> ask
        <code>POST /v1/storage-tokens</code>.
      </li>
    {/each}
    {#if tokens.length > LISTED}
      <li class="muted">and {formatNumber(tokens.length - LISTED)} older, in the chain</li>
    {/if}
  </ul>
</section>

<style>
  .row {
    gap: 14px;
  }

  .holder {
    flex: 0 0 170px;
  }

  .perms,
  .link {
    flex: none;
  }
</style>
