<!-- @component Text that an agent may have written. It can neither hide nor reorder what is around it. -->
<script lang="ts">
  import { visible } from "../text/visible";

  const { text }: { text: string } = $props();
</script>

<bdi>{visible(text)}</bdi>
