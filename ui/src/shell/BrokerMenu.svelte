<script lang="ts">
  import type { BrokerInfo } from "../broker/types";
  import Icon from "../parts/Icon.svelte";
  import Menu from "../parts/Menu.svelte";
  import RevokeEverything from "../revoke/RevokeEverything.svelte";
  import AdminSecret from "./AdminSecret.svelte";

  const MODES = { production: "Production", development: "Development" };
  const KEYS = { keyring: "in the system keyring", passphrase: "behind a passphrase" };
  const ADMIN_SECRETS = { none: "None yet", stored: "Set", environment: "From the environment" };

  const { url, info }: { url: string; info: BrokerInfo } = $props();
  let dialog = $state<"secret" | "revoke">();
  const onclose = () => (dialog = undefined);
</script>

<Menu opens="up">
  {#snippet label()}
    <span class="summary">
      <strong class="row">This computer <Icon name="down" /></strong>
      <span class={info.mode}>{MODES[info.mode]} mode</span>
      <span>Keys {KEYS[info.master_key]}</span>
    </span>
  {/snippet}
  {#snippet children(shut)}
    {@const open = (which: typeof dialog) => {
      shut();
      dialog = which;
    }}
    <dl class="facts">
      <dt>Address</dt>
      <dd><code>{url}</code></dd>
      <dt>Mode</dt>
      <dd>{MODES[info.mode]}</dd>
      <dt>Keys</dt>
      <dd>Sealed {KEYS[info.master_key]}</dd>
      <dt>Admin secret</dt>
      <dd>{ADMIN_SECRETS[info.admin_secret]}</dd>
      <dt>Version</dt>
      <dd>{info.version}</dd>
    </dl>
    {#if info.admin_secret !== "environment"}
      <button type="button" class="menu-item" onclick={() => open("secret")}>Make an admin secret</button>
    {/if}
    <button type="button" class="menu-item bad" onclick={() => open("revoke")}>Revoke everything</button>
  {/snippet}
</Menu>

{#if dialog === "secret"}
  <AdminSecret replaces={info.admin_secret === "stored"} {onclose} />
{:else if dialog === "revoke"}
  <RevokeEverything {onclose} />
{/if}

<style>
  .summary {
    display: grid;
    padding: 6px;
    border-radius: 7px;
    color: var(--muted);
    font-size: 11.5px;
  }

  .summary:hover {
    background: var(--sunken);
  }

  strong {
    gap: 2px;
    color: var(--text);
    font-size: 12.5px;
  }

  .development {
    color: var(--amber);
    font-weight: 620;
  }

  dl {
    width: 330px;
    margin-bottom: 6px;
    padding: 8px 10px 12px;
    border-bottom: 1px solid var(--line);
  }
</style>
