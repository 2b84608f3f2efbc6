<!-- @component Rules, each as a sentence. It is `aria-busy` until Rust has said them. -->
<script lang="ts">
  import { sayRules } from "../../api/commands";
  import type { Rule } from "../../api/types";
  import { createQuery } from "../../state/query.svelte";
  import ErrorText from "../ErrorText.svelte";
  import Sentence from "./Sentence.svelte";

  const { rules }: { rules: Rule[] } = $props();
  const said = createQuery(() => rules, sayRules);
</script>

<div class="stack rules" aria-busy={!said.latest && !said.error}>
  {#each said.latest ?? [] as sentence, index (index)}
    <p><Sentence {sentence} /></p>
  {/each}
  <ErrorText message={said.error} />
</div>

<style>
  .rules {
    gap: 3px;
  }
</style>
