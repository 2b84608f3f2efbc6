<!-- @component Opens a backup, shows what it holds, and replaces this computer's data only when that is confirmed. -->
<script lang="ts">
  import { examineBackup, restoreBackup } from "../../api/commands";
  import type { BackupContents } from "../../api/types";
  import { Mutation } from "../../state/mutation.svelte";
  import { switchBroker } from "../../state/remotes.svelte";
  import { count } from "../../text/words";
  import Dialog from "../Dialog.svelte";
  import DoneDialog from "../DoneDialog.svelte";
  import ScopeChip from "../ScopeChip.svelte";
  import TextField from "../TextField.svelte";
  import Untrusted from "../Untrusted.svelte";
  import BackupFacts from "./BackupFacts.svelte";
  import BrokenTrail from "./BrokenTrail.svelte";
  import FileField from "./FileField.svelte";

  /** `brokerIsDown`: the broker could not start, so the backup's passphrase will encrypt the folder. */
  const { brokerIsDown = false, onclose }: { brokerIsDown?: boolean; onclose: () => void } = $props();
  const mutation = new Mutation();
  const restoring = new Mutation();
  const form = $state({ file: "", passphrase: "" });
  let contents = $state.raw<BackupContents>();
  let restored = $state.raw<BackupContents>();
  let wasStopped = false;

  const examine = () =>
    mutation.run(async () => (contents = await examineBackup(form.file, form.passphrase)));

  function restore() {
    wasStopped = true;
    restoring.run(async () => (restored = await restoreBackup(form.file, form.passphrase)));
  }

  const close = () => (wasStopped ? switchBroker(null, restored ? "apps" : "settings") : onclose());
</script>

{#snippet review({ apps, people }: BackupContents)}
  {#if people.length > 0}
    <p class="note amber">
      A restore forgets every person's secret. Under People, replace it for those who should be back, and
      remove the rest: <Untrusted text={people.join(", ")} />.
    </p>
  {/if}
  <div class="stack tight">
    <h3 class="caption">{count(apps.length, "app")} in this backup</h3>
    {#if apps.length > 0}
      <ul class="list">
        {#each apps as app (app.app_id)}
          <li class="chips">
            <strong class="one-line"><Untrusted text={app.name} /></strong>
            {#each app.scopes as scope (scope)}
              <ScopeChip name={scope} whole />
            {/each}
          </li>
        {/each}
      </ul>
      <p class="hint">
        Each has the secret it had then, even if you have deregistered it or replaced its secret since.
      </p>
    {/if}
  </div>
{/snippet}

{#if restored}
  <DoneDialog
    title="Restored"
    lead="Review the apps, and deregister any that should not be back."
    onclose={close}
  >
    {@render review(restored)}
    {#if restored.replaced}
      <p class="note">
        The data from before is kept in <code><Untrusted text={restored.replaced} /></code>
      </p>
    {/if}
  </DoneDialog>
{:else if contents}
  <Dialog
    title="Replace this computer's data?"
    lead="The broker restarts. Its present data is set aside, not deleted."
    mutation={restoring}
    onsubmit={restore}
    onclose={close}
  >
    <BackupFacts summary={contents.summary} />
    <p class="note red">
      <strong>Every credential ends, and so does the admin secret.</strong>
      Apps, gates, secrets, saved brokers and the audit trail go back to what the backup holds.
      {brokerIsDown ? "From then on, the backup's passphrase unlocks Lanyard at every start." : ""}
    </p>
    <BrokenTrail fault={contents.audit_fault} />
    {@render review(contents)}
    {#snippet actions()}
      <button type="button" class="button" data-first onclick={close}>Cancel</button>
      <button type="submit" class="button danger">
        {restoring.busy ? "Restoring…" : "Replace and restore"}
      </button>
    {/snippet}
  </Dialog>
{:else}
  <Dialog
    title="Restore a backup"
    lead="You will see what it holds before anything changes."
    {mutation}
    onsubmit={examine}
    {onclose}
  >
    <FileField label="Backup file" error={mutation.messageFor("file")} bind:value={form.file} />
    <TextField
      label="Its passphrase"
      type="password"
      error={mutation.messageFor("passphrase")}
      bind:value={form.passphrase}
    />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">{mutation.busy ? "Opening…" : "Open backup"}</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  li {
    padding: 8px 12px;
  }
</style>
