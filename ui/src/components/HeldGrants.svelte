<!-- @component A row of a list of facts: the grants that an agent or an app holds, each a link to its card. -->
<script lang="ts">
  import type { Credential } from "../api/types";
  import { broker } from "../state/broker.svelte";
  import { usage } from "../state/chain/content";
  import { grantsHeldBy } from "../state/chain/grants";
  import { showInChain } from "../state/navigation.svelte";
  import Untrusted from "./Untrusted.svelte";

  const { credential }: { credential: Credential } = $props();
  const grants = $derived(grantsHeldBy(credential, broker.tree));
</script>

{#if grants.length > 0}
  <dt>Grants</dt>
  <dd>
    {#each grants as { credential: grant } (grant.id)}
      <p>
        <button type="button" class="link" onclick={() => showInChain(grant.id)}>
          <Untrusted text="{grant.name} at {grant.gate}" />
        </button>
        <span class="muted">· {usage(grant)}</span>
      </p>
    {/each}
  </dd>
{/if}
