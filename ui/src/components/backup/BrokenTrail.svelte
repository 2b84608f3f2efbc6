<!-- @component Warns that a backup's audit trail is broken, if it is. -->
<script lang="ts">
  import { visible } from "../../text/visible";
  import ErrorText from "../ErrorText.svelte";

  const { fault }: { fault: string | null } = $props();
</script>

<ErrorText
  warning
  message={fault
    ? `Its audit trail is broken: ${visible(fault)}. Nothing is repaired, so keep an earlier backup too.`
    : undefined}
/>
