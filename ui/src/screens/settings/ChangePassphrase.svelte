<script lang="ts">
  import { changePassphrase } from "../../api/settings";
  import Dialog from "../../components/Dialog.svelte";
  import Done from "../../components/Done.svelte";
  import TextField from "../../components/TextField.svelte";
  import { Attempt, mistake } from "../../state/attempt.svelte";

  const { onclose }: { onclose: () => void } = $props();
  const attempt = new Attempt();
  const form = $state({ current: "", next: "", repeated: "" });
  let changed = $state(false);

  async function change() {
    if (form.next !== form.repeated) throw mistake("value", "The two passphrases differ.");
    await changePassphrase(form.current, form.next);
    changed = true;
  }
</script>

{#if changed}
  <Done title="The passphrase is changed" lead="The broker needs the new one from its next start." {onclose}>
    <p class="note">
      If <code>LANYARD_PASSPHRASE</code> is set for it, change that too. Backups keep their own passphrases.
    </p>
  </Done>
{:else}
  <Dialog
    title="Change the passphrase"
    lead="It cannot be recovered, so keep it in your password manager."
    {attempt}
    onsubmit={() => attempt.run(change)}
    {onclose}
  >
    <TextField
      label="Current passphrase"
      type="password"
      fault={attempt.fault("secret")}
      bind:value={form.current}
    />
    <TextField
      label="New passphrase"
      type="password"
      fault={attempt.fault("passphrase")}
      bind:value={form.next}
    />
    <TextField
      label="The same again"
      type="password"
      fault={attempt.fault("value")}
      bind:value={form.repeated}
    />
    {#snippet actions()}
      <button type="button" class="button push" disabled={attempt.busy} onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">{attempt.busy ? "Changing…" : "Change passphrase"}</button>
    {/snippet}
  </Dialog>
{/if}
