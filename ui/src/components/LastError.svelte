<!-- @component An upstream's last error: red while it is failing, and grey once it has recovered. -->
<script lang="ts">
  import { day, timeOfDay } from "../text/time";
  import ClampedText from "./ClampedText.svelte";

  interface Props {
    label: string;
    failing: boolean;
    error: string | null;
    at: string | null;
  }

  const { label, failing, error, at }: Props = $props();
</script>

{#if error}
  <div class={["note stack tight", { red: failing }]}>
    <span class={["caption", { bad: failing }]}>{label}{at ? ` ${day(at)}, ${timeOfDay(at)}` : ""}</span>
    <ClampedText text={error.replace(/`(lanyard [^`]*)`/g, "$1")} lines={5} />
  </div>
{/if}
