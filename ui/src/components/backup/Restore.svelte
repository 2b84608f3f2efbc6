<!-- @component Opens a backup, shows what it holds, and replaces this computer's data only when that is confirmed. -->
<script lang="ts">
  import { examineBackup, restoreBackup } from "../../api/settings";
  import type { App, BackupContents } from "../../api/types";
  import { Attempt } from "../../state/attempt.svelte";
  import { goTo } from "../../state/travel.svelte";
  import { count } from "../../text/words";
  import Dialog from "../Dialog.svelte";
  import Done from "../Done.svelte";
  import Fault from "../Fault.svelte";
  import ScopeChip from "../ScopeChip.svelte";
  import TextField from "../TextField.svelte";
  import Untrusted from "../Untrusted.svelte";
  import FileField from "./FileField.svelte";

  /** `stranded`: the broker could not start, so the backup's passphrase will seal the folder. */
  const { stranded = false, onclose }: { stranded?: boolean; onclose: () => void } = $props();
  const attempt = new Attempt();
  const restoring = new Attempt();
  const form = $state({ file: "", passphrase: "" });
  let contents = $state.raw<BackupContents>();
  let restored = $state.raw<BackupContents>();
  let wasStopped = false;

  const examine = () => attempt.run(async () => (contents = await examineBackup(form.file, form.passphrase)));

  function restore() {
    wasStopped = true;
    restoring.run(async () => (restored = await restoreBackup(form.file, form.passphrase)));
  }

  const close = () => (wasStopped ? goTo(null, restored ? "apps" : "settings") : onclose());
</script>

{#snippet review(apps: App[])}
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
  <Done title="Restored" lead="Review the apps, and deregister any that should not be back." onclose={close}>
    {@render review(restored.apps)}
    {#if restored.replaced}
      <p class="note">
        The data from before is kept in <code><Untrusted text={restored.replaced} /></code>
      </p>
    {/if}
  </Done>
{:else if contents}
  <Dialog
    title="Replace this computer's data?"
    lead="The broker restarts. Its present data is set aside, not deleted."
    attempt={restoring}
    onsubmit={restore}
    onclose={close}
  >
    <p class="note red">
      <strong>Every credential ends, and so does the admin secret.</strong>
      Apps, gates, secrets, saved brokers and the audit trail go back to what the backup holds.
      {stranded ? "From then on, the backup's passphrase unlocks Lanyard at every start." : ""}
    </p>
    {@render review(contents.apps)}
    <Fault message={restoring.fault("file") ?? restoring.fault("passphrase")} />
    {#snippet actions()}
      <button type="button" class="button push" data-first disabled={restoring.busy} onclick={close}>
        Cancel
      </button>
      <button type="submit" class="button danger">
        {restoring.busy ? "Restoring…" : "Replace and restore"}
      </button>
    {/snippet}
  </Dialog>
{:else}
  <Dialog
    title="Restore a backup"
    lead="You will see what it holds before anything changes."
    {attempt}
    onsubmit={examine}
    {onclose}
  >
    <FileField label="Backup file" fault={attempt.fault("file")} bind:value={form.file} />
    <TextField
      label="Its passphrase"
      type="password"
      fault={attempt.fault("passphrase")}
      bind:value={form.passphrase}
    />
    {#snippet actions()}
      <button type="button" class="button push" disabled={attempt.busy} onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">{attempt.busy ? "Opening…" : "Open backup"}</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  li {
    padding: 8px 12px;
  }
</style>
