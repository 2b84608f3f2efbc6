<!-- @component The Settings screen. -->
<script lang="ts">
  import type { BrokerInfo } from "../../api/types";
  import AgentWritLimits from "../../components/brokers/AgentWritLimits.svelte";
  import RemoteForm from "../../components/brokers/RemoteForm.svelte";
  import Screen from "../../components/Screen.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { navigation } from "../../state/navigation.svelte";
  import BrokerList from "./BrokerList.svelte";
  import KeysAndBackups from "./KeysAndBackups.svelte";
  import OnTheDesktop from "./OnTheDesktop.svelte";
  import SettingRow from "./SettingRow.svelte";
  import Webhooks from "./webhooks/Webhooks.svelte";

  const { info }: { info: BrokerInfo } = $props();
  let adding = $state(false);
</script>

<Screen
  title="Settings"
  lead="Your brokers, {broker.may.administer
    ? "their keys, backups and webhooks, "
    : ""}and how Lanyard starts."
>
  {#snippet actions()}
    <button type="button" class="button" onclick={() => (adding = true)}>Add a remote broker</button>
  {/snippet}
  <section class="stack tight">
    <h2 class="caption">Brokers</h2>
    <BrokerList />
  </section>
  {#if broker.may.administer}
    <section class="stack tight">
      <h2 class="caption one-line">
        {connection.isAgentWrit ? "What is different on" : "Keys and backups of"}
        <Untrusted text={connection.remote ?? "this computer"} />
      </h2>
      {#if connection.isAgentWrit}
        <div class="panel stack"><AgentWritLimits /></div>
      {:else}
        <KeysAndBackups {info} />
      {/if}
    </section>
  {/if}
  {#if broker.people?.length === 0}
    <ul class="list">
      <SettingRow title="People">
        To share this broker, give each person a secret and a role of their own.
        {#snippet actions()}
          <button type="button" class="button" onclick={() => (navigation.screen = "people")}>
            Go to People
          </button>
        {/snippet}
      </SettingRow>
    </ul>
  {/if}
  <section class="stack tight">
    <h2 class="caption">On the desktop</h2>
    <OnTheDesktop />
  </section>
  {#if !connection.isAgentWrit && broker.may.administer}
    <section class="stack tight">
      <h2 class="caption one-line">Webhooks of <Untrusted text={connection.remote ?? "this computer"} /></h2>
      <Webhooks />
    </section>
  {/if}
</Screen>

{#if adding}
  <RemoteForm onclose={() => (adding = false)} />
{/if}

<style>
  section + section {
    margin-top: 8px;
  }
</style>
