<!-- @component Says where a token goes at an HTTP gate. -->
<script lang="ts">
  import Untrusted from "./Untrusted.svelte";

  /** `url` is the broker's. */
  const { url, gate }: { url: string; gate: string } = $props();
</script>

<p>
  The agent calls <code><Untrusted text="{url}/gate/{gate}/" /></code> in place of the API, with the header
  <code>Authorization: Bearer TOKEN</code>.
</p>
