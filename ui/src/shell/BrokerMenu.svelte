<!-- @component The menu at the foot of the navigation: the current broker, and the others to switch to. -->
<script lang="ts">
  import type { BrokerInfo } from "../api/types";
  import AdminSecret from "../components/brokers/AdminSecret.svelte";
  import RemoteForm from "../components/brokers/RemoteForm.svelte";
  import Icon from "../components/Icon.svelte";
  import Menu from "../components/Menu.svelte";
  import Untrusted from "../components/Untrusted.svelte";
  import { broker } from "../state/broker.svelte";
  import { connection } from "../state/connection.svelte";
  import { remotes, switchBroker, THIS_COMPUTER } from "../state/remotes.svelte";
  import { roleLabel } from "../text/people";
  import RevokeEverything from "./RevokeEverything.svelte";

  const MODES = { production: "Production", development: "Development" };
  const KEYS = { keyring: "in the system keyring", passphrase: "behind a passphrase" };
  const ADMIN_SECRETS = { none: "None yet", stored: "Set", environment: "From the environment" };

  const { url, info }: { url: string; info: BrokerInfo } = $props();
  let dialog = $state<"add" | "secret" | "revoke">();
  const others = $derived(
    [null, ...remotes.saved.map(({ name }) => name)].filter((name) => name !== connection.remote),
  );
  const you = $derived(broker.you ? `${broker.you.name} · ${roleLabel(broker.you.role)}` : "The owner");
  const onclose = () => (dialog = undefined);
</script>

<Menu opens="up">
  {#snippet label()}
    <span class={["summary", { remote: connection.remote !== null }]}>
      <strong class="row">
        <span class="one-line"><Untrusted text={connection.remote ?? THIS_COMPUTER} /></span>
        <Icon name="down" />
      </strong>
      {#if connection.remote !== null}
        <span>Remote {connection.isAgentWrit ? "AgentWrit" : "Lanyard"}</span>
        <span class="one-line"><Untrusted text={new URL(url).host} /></span>
      {/if}
      {#if broker.hasPeople}
        <span class="you"><Untrusted text={you} /></span>
      {/if}
      {#if connection.remote === null || info.mode === "development"}
        <span class={info.mode}>{MODES[info.mode]} mode</span>
      {/if}
      {#if connection.remote === null && !broker.hasPeople}
        <span>Keys {KEYS[info.master_key]}</span>
      {/if}
    </span>
  {/snippet}
  {#snippet children(close)}
    {@const open = (which: typeof dialog) => {
      close();
      dialog = which;
    }}
    <dl class="facts">
      <dt>Address</dt>
      <dd>
        <code><Untrusted text={url} /></code>
      </dd>
      {#if broker.hasPeople}
        <dt>You are</dt>
        <dd><Untrusted text={you} /></dd>
      {/if}
      {#if !connection.isAgentWrit}
        <dt>Mode</dt>
        <dd>{MODES[info.mode]}</dd>
      {/if}
      {#if !connection.isAgentWrit && broker.may.administer}
        <dt>Keys</dt>
        <dd>Encrypted {KEYS[info.master_key]}</dd>
        <dt>Admin secret</dt>
        <dd>{ADMIN_SECRETS[info.admin_secret]}</dd>
      {/if}
      <dt>Version</dt>
      <dd><Untrusted text={info.version} /></dd>
    </dl>
    <div class="others">
      {#each others as name (name)}
        <button type="button" class="menu-item one-line" onclick={() => switchBroker(name)}>
          Switch to <Untrusted text={name ?? "this computer"} />
        </button>
      {/each}
    </div>
    <button type="button" class="menu-item" onclick={() => open("add")}>Add a remote broker</button>
    {#if !connection.isAgentWrit && broker.may.grant}
      <div class="actions">
        {#if info.admin_secret !== "environment" && broker.may.replaceAdminSecret}
          <button type="button" class="menu-item" onclick={() => open("secret")}>Make an admin secret</button>
        {/if}
        <button type="button" class="menu-item bad" onclick={() => open("revoke")}>
          Revoke everything{broker.may.seeOthers ? "" : " of yours"}
        </button>
      </div>
    {/if}
  {/snippet}
</Menu>

{#if dialog === "add"}
  <RemoteForm {onclose} />
{:else if dialog === "secret"}
  <AdminSecret replaces={info.admin_secret === "stored"} {onclose} />
{:else if dialog === "revoke"}
  <RevokeEverything {onclose} />
{/if}

<style>
  .summary {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    padding: 6px;
    border-radius: 7px;
    color: var(--muted);
    font-size: 11.5px;
  }

  .summary:hover {
    background: var(--sunken);
  }

  .summary.remote {
    padding-inline: 9px;
    background: var(--accent-wash);
    box-shadow: inset 0 0 0 1px var(--accent);
  }

  .others {
    width: 330px;
    max-height: 190px;
    overflow-y: auto;
  }

  .actions {
    margin-top: 6px;
    padding-top: 6px;
    border-top: 1px solid var(--line);
  }

  strong {
    gap: 2px;
    color: var(--text);
    font-size: 12.5px;
  }

  .you {
    color: var(--text);
    font-weight: 560;
    overflow-wrap: anywhere;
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
