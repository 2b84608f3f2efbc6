<!-- @component The settings for the admin secret, the signing key, the passphrase and backups. -->
<script lang="ts">
  import type { BrokerInfo } from "../../api/types";
  import Restore from "../../components/backup/Restore.svelte";
  import AdminSecret from "../../components/brokers/AdminSecret.svelte";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import BackUp from "./BackUp.svelte";
  import ChangePassphrase from "./ChangePassphrase.svelte";
  import RotateKey from "./RotateKey.svelte";
  import SettingRow from "./SettingRow.svelte";

  const { info }: { info: BrokerInfo } = $props();
  let dialog = $state<"secret" | "rotate" | "passphrase" | "backup" | "restore">();
  const onclose = () => (dialog = undefined);
</script>

{#snippet opener(which: typeof dialog, label: string)}
  <button type="button" class="button" onclick={() => (dialog = which)}>{label}</button>
{/snippet}

<ul class="list">
  <SettingRow title="Admin secret">
    {#if !broker.may.replaceAdminSecret}
      It is the owner's, and only they replace it. Yours is under People.
    {:else if info.admin_secret === "environment"}
      Set by <code>LANYARD_ADMIN_SECRET</code>, and changed only there.
    {:else if info.admin_secret === "stored"}
      The command line and your scripts sign in with it. The broker keeps only its hash.
    {:else}
      None yet, so only this window can act as admin.
    {/if}
    {#snippet actions()}
      {#if info.admin_secret !== "environment" && broker.may.replaceAdminSecret}
        {@render opener(
          "secret",
          info.admin_secret === "none" ? "Make an admin secret" : "Replace the secret",
        )}
      {/if}
    {/snippet}
  </SettingRow>
  <SettingRow title="Signing key">
    It signs every token. A new one can take over without ending any.
    {#snippet actions()}
      {@render opener("rotate", "Rotate the key")}
    {/snippet}
  </SettingRow>
  <SettingRow title="Passphrase">
    {info.master_key === "keyring"
      ? "None is needed: the system keyring holds the key to the vault."
      : "It unlocks the vault at every start."}
    {#snippet actions()}
      {#if info.master_key === "passphrase"}
        {@render opener("passphrase", "Change passphrase")}
      {/if}
    {/snippet}
  </SettingRow>
  <SettingRow title="Backup">
    One encrypted file of apps, gates, secrets and the audit trail.
    {#if connection.remote !== null}
      To restore one, run <code>lanyard restore</code> on that machine.
    {/if}
    {#snippet actions()}
      {#if connection.remote === null}
        {@render opener("restore", "Restore")}
      {/if}
      {@render opener("backup", "Back up")}
    {/snippet}
  </SettingRow>
</ul>

{#if dialog === "secret"}
  <AdminSecret replaces={info.admin_secret === "stored"} {onclose} />
{:else if dialog === "rotate"}
  <RotateKey {onclose} />
{:else if dialog === "passphrase"}
  <ChangePassphrase {onclose} />
{:else if dialog === "backup"}
  <BackUp {onclose} />
{:else if dialog === "restore"}
  <Restore {onclose} />
{/if}
