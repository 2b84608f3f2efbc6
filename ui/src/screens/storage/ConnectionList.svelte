<!-- @component The outside feed of revoked connections, and its health. -->
<script lang="ts">
  import type { DenyListStatus } from "../../api/types";
  import Badge, { badgeFor } from "../../components/Badge.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import FeedFacts from "./FeedFacts.svelte";
  import { HEALTH } from "./health";

  const { feed }: { feed: DenyListStatus } = $props();
</script>

<section class="panel stack" aria-label="Revoked connections">
  <div class="row">
    <h2>Revoked connections</h2>
    <Badge {...badgeFor(HEALTH, feed.health.state)} />
  </div>
  <FeedFacts {feed} />
  {#if feed.health.state !== "healthy"}
    <ErrorText
      warning
      message="Its last list stays in force. If it has given none, a connection's tokens cannot write."
    />
  {/if}
  <p class="hint">Set by <code>FULA_MCP_CONNECTION_REVOCATION_ENABLED</code>, and changed only there.</p>
</section>
