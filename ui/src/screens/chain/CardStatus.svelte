<!-- @component A card's state, or its time left while it is live. -->
<script lang="ts">
  import type { CardContent } from "../../state/chain/content";
  import { timeLeft } from "../../text/clock";

  const { content }: { content: CardContent } = $props();
</script>

<span class={["figures push one-line", { revoked: content.status === "revoked" }]}>
  {content.lifetime ? timeLeft(content.lifetime.until) : content.status}
</span>

<style>
  span {
    flex: none;
    max-width: 50%;
    color: var(--muted);
    font-size: 12px;
  }

  .revoked {
    color: var(--red);
    font-weight: 600;
  }
</style>
