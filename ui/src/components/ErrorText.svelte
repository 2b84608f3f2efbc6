<!-- @component An error or a warning, announced to screen readers. It renders nothing without a message. -->
<script lang="ts">
  import { capitalize } from "../text/words";
  import Icon from "./Icon.svelte";
  import Untrusted from "./Untrusted.svelte";

  const { message, warning = false }: { message: string | undefined; warning?: boolean } = $props();
</script>

{#if message}
  <p class:warning role={warning ? "status" : "alert"}>
    <Icon name="warning" />
    <Untrusted text={capitalize(message)} />
  </p>
{/if}

<style>
  p {
    display: flex;
    gap: 6px;
    color: var(--red);
    font-size: 12.5px;
    line-height: 17px;
    text-align: left;
  }

  .warning {
    color: var(--amber);
  }
</style>
