<script lang="ts">
  import { backUp, suggestBackupFile } from "../../api/settings";
  import FileField from "../../components/backup/FileField.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import Done from "../../components/Done.svelte";
  import TextField from "../../components/TextField.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { Attempt, mistake } from "../../state/attempt.svelte";
  import { place } from "../../state/place.svelte";
  import { figure } from "../../text/words";

  const { onclose }: { onclose: () => void } = $props();
  const attempt = new Attempt();
  const form = $state({ file: "", passphrase: "", repeated: "" });
  let bytes = $state<number>();

  attempt.run(() => suggestBackupFile().then((file) => (form.file ||= file)));

  async function save() {
    if (form.passphrase !== form.repeated) throw mistake("value", "The two passphrases differ.");
    bytes = await backUp(form.file, form.passphrase);
  }
</script>

{#if bytes !== undefined}
  <Done title="Backed up" lead="Keep a copy on another disk, and its passphrase somewhere else." {onclose}>
    <dl class="facts note">
      <dt>File</dt>
      <dd>
        <code><Untrusted text={form.file} /></code>
      </dd>
      <dt>Size</dt>
      <dd>{figure(Math.ceil(bytes / 1000))} kB</dd>
    </dl>
  </Done>
{:else}
  <Dialog
    title={`Back up ${place.remote ?? "this computer's broker"}`}
    lead="Objects in the built-in storage are not included."
    {attempt}
    onsubmit={() => attempt.run(save)}
    {onclose}
  >
    <FileField label="Save as" isNew fault={attempt.fault("file")} bind:value={form.file} />
    <TextField
      label="Passphrase for this backup"
      type="password"
      data-first
      hint="At least 8 characters. It alone guards every key in the file."
      fault={attempt.fault("passphrase")}
      bind:value={form.passphrase}
    />
    <TextField
      label="The same again"
      type="password"
      fault={attempt.fault("value")}
      bind:value={form.repeated}
    />
    {#snippet actions()}
      <button type="button" class="button push" disabled={attempt.busy} onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">{attempt.busy ? "Backing up…" : "Save backup"}</button>
    {/snippet}
  </Dialog>
{/if}
