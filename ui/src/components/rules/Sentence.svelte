<!-- @component One rule, as Rust says it. -->
<script lang="ts">
  import type { RuleSentence } from "../../api/types";
  import Untrusted from "../Untrusted.svelte";

  const { sentence }: { sentence: RuleSentence } = $props();
</script>

<Untrusted text={sentence.opening} />
<code><Untrusted text={sentence.limit} /></code>

<style>
  code {
    color: var(--accent);
    font-size: 0.92em;
    font-weight: 650;
  }
</style>
