<!-- @component Where an outside feed is polled, and why that fails if it does. -->
<script lang="ts">
  import type { DenyListStatus } from "../../api/types";
  import LastError from "../../components/LastError.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { duration } from "../../text/time";

  const { feed }: { feed: DenyListStatus } = $props();
</script>

<dl class="facts">
  <dt>Feed</dt>
  <dd>
    <code><Untrusted text={feed.endpoint} /></code>
  </dd>
  {#if feed.header_names}
    <dt>Headers</dt>
    <dd><Untrusted text={feed.header_names.join(", ")} /></dd>
  {/if}
  <dt>Polled</dt>
  <dd>Every {duration(feed.refresh_seconds).replace(/^1 /, "")}</dd>
</dl>
{#if feed.health.state === "failing"}
  <LastError label="Failing since" failing error={feed.health.cause} at={feed.health.since} />
{/if}
