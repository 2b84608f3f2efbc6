<!-- @component The Storage screen. -->
<script lang="ts">
  import type { StorageStatus } from "../../api/types";
  import Screen from "../../components/Screen.svelte";
  import { broker } from "../../state/broker.svelte";
  import ConnectionList from "./ConnectionList.svelte";
  import DenyList from "./DenyList.svelte";
  import Gateway from "./Gateway.svelte";
  import LiveTokens from "./LiveTokens.svelte";
  import MakeStorageToken from "./MakeStorageToken.svelte";
  import ObjectStore from "./ObjectStore.svelte";

  /** Only an admin is told how storage is set up. */
  const { storage }: { storage: StorageStatus | undefined } = $props();
  let making = $state(false);
</script>

<Screen title="Storage" lead="A storage token opens the ai/ folder of one bucket to any S3 client.">
  {#snippet actions()}
    {#if broker.may.administer || broker.apps.length > 0}
      <button type="button" class="button" onclick={() => (making = true)}>Make a storage token</button>
    {/if}
  {/snippet}
  {#if storage}
    <Gateway {storage} />
    <div class="parts">
      <ObjectStore upstream={storage.upstream} health={storage.health} />
      <DenyList feed={storage.deny_list} />
    </div>
    {#if storage.connection_list}
      <ConnectionList feed={storage.connection_list} />
    {/if}
  {:else if broker.apps.length === 0}
    <p class="note">A token of yours opens the buckets of one of your apps, so register an app first.</p>
  {/if}
  <LiveTokens />
</Screen>

{#if making}
  <MakeStorageToken onclose={() => (making = false)} />
{/if}

<style>
  .parts {
    display: grid;
    grid-template-columns: repeat(2, minmax(0, 1fr));
    gap: 14px;
  }

  .parts > :global(.panel) {
    display: flex;
    flex-direction: column;
  }

  .parts > :global(.panel > .row:last-child) {
    margin-top: auto;
  }
</style>
