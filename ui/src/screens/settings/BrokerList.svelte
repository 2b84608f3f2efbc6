<!-- @component This computer's broker and the saved remote ones, with their actions. -->
<script lang="ts">
  import { removeRemote } from "../../api/commands";
  import type { SavedRemote } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import RemoteForm from "../../components/brokers/RemoteForm.svelte";
  import ConfirmDialog from "../../components/ConfirmDialog.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { connection } from "../../state/connection.svelte";
  import { loadRemotes, remotes, switchBroker, THIS_COMPUTER } from "../../state/remotes.svelte";
  import SettingRow from "./SettingRow.svelte";

  let opened = $state.raw<{ to: "edit" | "remove"; remote: SavedRemote }>();
  const onclose = () => (opened = undefined);

  async function remove(name: string) {
    await removeRemote(name);
    await (connection.remote === name ? switchBroker(null, "settings") : loadRemotes());
  }
</script>

{#snippet heading(name: string | null)}
  <span class="one-line"><Untrusted text={name ?? THIS_COMPUTER} /></span>
  {#if connection.remote === name}
    <Badge tone="good" text="You are here" />
  {/if}
{/snippet}

{#snippet open(name: string | null)}
  {#if connection.remote !== name}
    <button
      type="button"
      class="button"
      aria-label="Switch to {name ?? "this computer"}"
      onclick={() => switchBroker(name)}
    >
      Switch
    </button>
  {/if}
{/snippet}

<ul class="list">
  <SettingRow>
    {#snippet title()}
      {@render heading(null)}
    {/snippet}
    It runs while Lanyard does, whichever broker the window is on.
    {#snippet actions()}
      {@render open(null)}
    {/snippet}
  </SettingRow>
  {#each remotes.saved as remote (remote.name)}
    <SettingRow>
      {#snippet title()}
        {@render heading(remote.name)}
      {/snippet}
      <code><Untrusted text={remote.url} /></code>
      {remote.ca_pem ? " · private CA" : ""}
      {remote.certificate_file ? " · client certificate" : ""}
      {#snippet actions()}
        {@render open(remote.name)}
        <button
          type="button"
          class="button"
          aria-label="Edit {remote.name}"
          onclick={() => (opened = { to: "edit", remote })}
        >
          Edit
        </button>
        <button
          type="button"
          class="button bad"
          aria-label="Remove {remote.name}"
          onclick={() => (opened = { to: "remove", remote })}
        >
          Remove
        </button>
      {/snippet}
    </SettingRow>
  {/each}
</ul>

{#if opened?.to === "edit"}
  <RemoteForm saved={opened.remote} {onclose} />
{:else if opened}
  {@const name = opened.remote.name}
  <ConfirmDialog
    title={`Remove ${name}`}
    lead="This computer forgets its address and admin secret. Nothing changes on that broker."
    verb="Remove broker"
    work={() => remove(name)}
    {onclose}
  />
{/if}
