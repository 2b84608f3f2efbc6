<!-- @component Says which backup this is: when and where it was made, and what it holds besides its apps. -->
<script lang="ts">
  import type { BackupSummary } from "../../api/types";
  import { day, timeOfDay } from "../../text/time";
  import ClampedText from "../ClampedText.svelte";
  import Untrusted from "../Untrusted.svelte";

  const { summary }: { summary: BackupSummary } = $props();
  const { made_at, made_by, gates, secrets, issuers } = $derived(summary);
</script>

{#snippet names(label: string, all: string[])}
  <dt>{label}</dt>
  <dd><ClampedText text={all.join(", ") || "None"} lines={2} /></dd>
{/snippet}

<dl class="facts">
  <dt>Made</dt>
  <dd>{made_at ? `${day(made_at)}, ${timeOfDay(made_at)}` : "Unknown"}</dd>
  <dt>Broker</dt>
  <dd><Untrusted text={made_by ?? "Unknown"} /></dd>
  {@render names("Gates", gates)}
  {@render names("Keys", secrets)}
  {@render names("Providers", issuers)}
</dl>
