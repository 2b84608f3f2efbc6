<!-- @component Says why a form offers no command, if this broker would refuse one. -->
<script lang="ts">
  import { broker } from "../state/broker.svelte";

  /** `consequence` is a sentence. */
  const { consequence }: { consequence: string } = $props();
</script>

{#if !broker.takesCommands}
  <p class="hint">{consequence} This broker takes a command only from its own computer, through no proxy.</p>
{/if}
