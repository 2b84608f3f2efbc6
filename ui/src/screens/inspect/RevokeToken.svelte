<!-- @component Confirms revoking the inspected token. -->
<script lang="ts">
  import { revoke } from "../../api/commands";
  import ConfirmDialog from "../../components/ConfirmDialog.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { createRevocationPreview } from "../../state/preview";

  const { target, onclose }: { target: string; onclose: () => void } = $props();
  const revocation = $derived({ level: "token" as const, target });
  const preview = createRevocationPreview(() => revocation);
</script>

<ConfirmDialog
  title="Revoke this token"
  lead="Lanyard refuses it, and all made from it, from the next request on."
  verb="Revoke token"
  work={() => revoke(revocation)}
  {onclose}
>
  <!-- A token from elsewhere is in no chain, so for it there is nothing to count. -->
  {#if preview.latest?.count !== 0}
    <WouldEnd {preview} />
  {/if}
</ConfirmDialog>
