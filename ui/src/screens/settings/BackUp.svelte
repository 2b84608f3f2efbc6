<!-- @component Saves an encrypted backup of the current broker. -->
<script lang="ts">
  import { backUp, suggestBackupFile } from "../../api/commands";
  import BrokenTrail from "../../components/backup/BrokenTrail.svelte";
  import FileField from "../../components/backup/FileField.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import DoneDialog from "../../components/DoneDialog.svelte";
  import PassphraseWarning from "../../components/PassphraseWarning.svelte";
  import TextField from "../../components/TextField.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { connection } from "../../state/connection.svelte";
  import { fieldError, Mutation } from "../../state/mutation.svelte";
  import { formatNumber } from "../../text/words";

  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  const form = $state({ file: "", passphrase: "", repeated: "" });
  let bytes = $state<number>();
  let fault = $state<string | null>(null);

  // Without a suggestion the field is left empty.
  new Mutation().run(async () => {
    const file = await suggestBackupFile();
    form.file ||= file;
  });

  async function save() {
    if (form.passphrase !== form.repeated) throw fieldError("value", "The two passphrases differ.");
    [bytes, fault] = await backUp(form.file, form.passphrase);
  }
</script>

{#if bytes !== undefined}
  <DoneDialog
    title="Backed up"
    lead="Keep a copy on another disk, and its passphrase somewhere else."
    {onclose}
  >
    <dl class="facts note">
      <dt>File</dt>
      <dd>
        <code><Untrusted text={form.file} /></code>
      </dd>
      <dt>Size</dt>
      <dd>{formatNumber(Math.ceil(bytes / 1000))} kB</dd>
    </dl>
    <BrokenTrail {fault} />
  </DoneDialog>
{:else}
  <Dialog
    title={`Back up ${connection.remote ?? "this computer's broker"}`}
    lead="Objects in the built-in storage are not included."
    {mutation}
    onsubmit={() => mutation.run(save)}
    {onclose}
  >
    <FileField label="Save as" isNew error={mutation.messageFor("file")} bind:value={form.file} />
    <TextField
      label="Passphrase for this backup"
      type="password"
      data-first
      hint="At least 8 characters. It alone guards every key in the file."
      error={mutation.messageFor("passphrase")}
      bind:value={form.passphrase}
    />
    <TextField
      label="The same again"
      type="password"
      error={mutation.messageFor("value")}
      bind:value={form.repeated}
    />
    <PassphraseWarning passphrase={form.passphrase} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">{mutation.busy ? "Backing up…" : "Save backup"}</button>
    {/snippet}
  </Dialog>
{/if}
