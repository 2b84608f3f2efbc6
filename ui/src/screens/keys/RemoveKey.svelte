<!-- @component Asks before a key is removed, and says what will then fail. -->
<script lang="ts">
  import { removeSecret } from "../../api/commands";
  import type { StoredSecret } from "../../api/types";
  import ConfirmDialog from "../../components/ConfirmDialog.svelte";
  import { usersOf } from "../../state/keys/standing";

  const { key, onclose }: { key: StoredSecret; onclose: () => void } = $props();
  const users = $derived(usersOf(key));
</script>

<ConfirmDialog
  title="Remove {key.name}"
  lead="Lanyard erases it, and any value before it. The key itself still works wherever it was issued."
  verb="Remove key"
  work={() => removeSecret(key.name)}
  {onclose}
>
  {#if users.length > 0}
    <p class="note red">Calls to {users.join(", ")} will fail until it is stored again.</p>
  {/if}
  {#if key.releasable}
    <p class="note amber">Programs whose .env file refers to it will not start.</p>
  {/if}
</ConfirmDialog>
