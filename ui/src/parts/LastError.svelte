<!-- @component What last went wrong with something outside: red while it still does, quiet once it has recovered. -->
<script lang="ts">
  import { day, timeOfDay } from "../text/time";
  import Verbatim from "./Verbatim.svelte";

  const { failing, error, at }: { failing: boolean; error: string | null; at?: string | null } = $props();
</script>

{#if error}
  <div class={["note stack tight", { red: failing }]}>
    <span class={["caption", { bad: failing }]}>Last error{at ? ` · ${day(at)}, ${timeOfDay(at)}` : ""}</span>
    <Verbatim text={error} lines={5} />
  </div>
{/if}
