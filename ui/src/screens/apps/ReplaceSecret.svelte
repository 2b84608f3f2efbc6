<!-- @component Replaces an app's client secret, and copies the new one. -->
<script lang="ts">
  import { rotateAppSecret } from "../../api/commands";
  import type { App, HeldSecret } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import { Mutation } from "../../state/mutation.svelte";

  const { app, onclose }: { app: App; onclose: () => void } = $props();
  const mutation = new Mutation();
  let held = $state.raw<HeldSecret>();

  const onsubmit = () => mutation.run(async () => (held = await rotateAppSecret(app.app_id)));
</script>

{#if held}
  <CopySecretDialog {held} noun="client secret" {onclose}>
    <p class="note">The old secret no longer works. The client id is still <code>{app.client_id}</code>.</p>
  </CopySecretDialog>
{:else}
  <Dialog
    title="Replace the secret of {app.name}"
    lead="The old one stops working at once."
    {mutation}
    {onsubmit}
    {onclose}
  >
    <p class="note">
      The app's sign-ins and live launch tokens end with it. Its agents run on: revoke them in the chain if
      the secret has leaked.
    </p>
    {#snippet actions()}
      <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
      <button type="submit" class="button danger">Replace and copy</button>
    {/snippet}
  </Dialog>
{/if}
