<!-- @component Changes the passphrase that encrypts the data folder's keys. -->
<script lang="ts">
  import { changePassphrase } from "../../api/commands";
  import Dialog from "../../components/Dialog.svelte";
  import DoneDialog from "../../components/DoneDialog.svelte";
  import PassphraseWarning from "../../components/PassphraseWarning.svelte";
  import TextField from "../../components/TextField.svelte";
  import { fieldError, Mutation } from "../../state/mutation.svelte";

  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  const form = $state({ current: "", next: "", repeated: "" });
  let changed = $state(false);

  async function change() {
    if (form.next !== form.repeated) throw fieldError("value", "The two passphrases differ.");
    await changePassphrase(form.current, form.next);
    changed = true;
  }
</script>

{#if changed}
  <DoneDialog
    title="The passphrase is changed"
    lead="The broker needs the new one from its next start."
    {onclose}
  >
    <p class="note">
      If <code>LANYARD_PASSPHRASE</code> is set for it, change that too. Backups keep their own passphrases.
    </p>
  </DoneDialog>
{:else}
  <Dialog
    title="Change the passphrase"
    lead="It cannot be recovered, so keep it in your password manager."
    {mutation}
    onsubmit={() => mutation.run(change)}
    {onclose}
  >
    <TextField
      label="Current passphrase"
      type="password"
      error={mutation.messageFor("secret")}
      bind:value={form.current}
    />
    <TextField
      label="New passphrase"
      type="password"
      error={mutation.messageFor("passphrase")}
      bind:value={form.next}
    />
    <TextField
      label="The same again"
      type="password"
      error={mutation.messageFor("value")}
      bind:value={form.repeated}
    />
    <PassphraseWarning passphrase={form.next} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">
        {mutation.busy ? "Changing…" : "Change passphrase"}
      </button>
    {/snippet}
  </Dialog>
{/if}
