<script lang="ts">
  import { revoke } from "../broker/commands";
  import Confirm from "../parts/Confirm.svelte";
  import { keepPreviewed } from "../revoke/preview";
  import WouldEnd from "../revoke/WouldEnd.svelte";

  const { target, onclose }: { target: string; onclose: () => void } = $props();
  const revocation = $derived({ level: "token" as const, target });
  const preview = keepPreviewed(() => revocation);
</script>

<Confirm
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
</Confirm>
