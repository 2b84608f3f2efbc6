<script lang="ts">
  import type { BrokerInfo } from "../../api/types";
  import Limits from "../../components/brokers/Limits.svelte";
  import RemoteForm from "../../components/brokers/RemoteForm.svelte";
  import Screen from "../../components/Screen.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { place } from "../../state/place.svelte";
  import BrokerList from "./BrokerList.svelte";
  import OnTheDesktop from "./OnTheDesktop.svelte";
  import Upkeep from "./Upkeep.svelte";

  const { info }: { info: BrokerInfo } = $props();
  let adding = $state(false);
</script>

<Screen title="Settings" lead="Your brokers, their keys and backups, and how Lanyard starts.">
  {#snippet actions()}
    <button type="button" class="button" onclick={() => (adding = true)}>Add a remote broker</button>
  {/snippet}
  <section class="stack tight">
    <h2 class="caption">Brokers</h2>
    <BrokerList />
  </section>
  <section class="stack tight">
    <h2 class="caption one-line">
      {place.isAgentWrit ? "What is different on" : "Keys and backups of"}
      <Untrusted text={place.remote ?? "this computer"} />
    </h2>
    {#if place.isAgentWrit}
      <div class="panel stack"><Limits /></div>
    {:else}
      <Upkeep {info} />
    {/if}
  </section>
  <section class="stack tight">
    <h2 class="caption">On the desktop</h2>
    <OnTheDesktop />
  </section>
</Screen>

{#if adding}
  <RemoteForm onclose={() => (adding = false)} />
{/if}

<style>
  section + section {
    margin-top: 8px;
  }
</style>
