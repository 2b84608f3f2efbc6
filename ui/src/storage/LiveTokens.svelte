<script lang="ts">
  import { mirror } from "../broker/mirror.svelte";
  import ScopeChip from "../parts/ScopeChip.svelte";
  import Untrusted from "../parts/Untrusted.svelte";
  import { showInChain } from "../shell/navigation.svelte";
  import { now } from "../text/clock";
  import { countdown } from "../text/time";
  import { figure } from "../text/words";

  const LISTED = 20;
  const tokens = $derived(
    [...mirror.tree.nodes.values()]
      .filter((node) => node.credential.storage && node.state === "live")
      .reverse(),
  );
</script>

<section class="stack tight">
  <h2 class="caption">Live tokens</h2>
  <ul class="list">
    {#each tokens.slice(0, LISTED) as { credential, parent } (credential.id)}
      <li class="row">
        <div class="holder">
          <p class="one-line">
            <strong><Untrusted text={parent?.credential.name ?? "You"} /></strong>
          </p>
          <p class="hint">{credential.storage?.bucket ? "Under ai/ only" : "Owner, no fence"}</p>
        </div>
        <div class="chips">
          {#each credential.scope as scope (scope)}
            <ScopeChip name={scope} />
          {/each}
        </div>
        <span class="muted figures">{countdown(credential.expires - now())}</span>
        <button type="button" class="link" onclick={() => showInChain(credential.id)}>Show in chain</button>
      </li>
    {:else}
      <li class="muted">
        None. Make one here, or let an agent that holds <code>read:storage:BUCKET</code> ask
        <code>POST /v1/storage-tokens</code>.
      </li>
    {/each}
    {#if tokens.length > LISTED}
      <li class="muted">and {figure(tokens.length - LISTED)} older, in the chain</li>
    {/if}
  </ul>
</section>

<style>
  .row {
    gap: 14px;
  }

  .holder {
    flex: 0 0 130px;
    min-width: 0;
  }

  .chips {
    flex: 1;
    min-width: 0;
  }
</style>
