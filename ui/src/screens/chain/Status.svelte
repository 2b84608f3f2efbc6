<script lang="ts">
  import type { Face } from "../../state/chain/face";
  import { now, timeLeft } from "../../text/clock";

  const { face }: { face: Face } = $props();
</script>

<span class={["figures push", { revoked: face.status === "revoked" }]}>
  {face.life ? timeLeft(face.life.until - now()) : face.status}
</span>

<style>
  span {
    flex: none;
    color: var(--muted);
    font-size: 12px;
  }

  .revoked {
    color: var(--red);
    font-weight: 600;
  }
</style>
