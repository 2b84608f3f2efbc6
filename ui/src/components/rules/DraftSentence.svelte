<!-- @component What a rule's form now says, or what is wrong with it. -->
<script lang="ts">
  import { sayRules } from "../../api/commands";
  import { createQuery } from "../../state/query.svelte";
  import { type RuleDraft, ruleOf } from "../../state/rules/draft";
  import { capitalize } from "../../text/words";
  import Untrusted from "../Untrusted.svelte";
  import Sentence from "./Sentence.svelte";

  const { draft }: { draft: RuleDraft } = $props();
  const rule = $derived(ruleOf(draft));
  const said = createQuery(() => (typeof rule === "string" ? undefined : [rule]), sayRules);
</script>

<p>
  {#if typeof rule === "string"}
    <span class="muted">This rule {rule}.</span>
  {:else if said.error}
    <!-- It was sent alone, so its number says nothing. -->
    <span class="bad"><Untrusted text={capitalize(said.error.replace(/^in rule 1, /, ""))} /></span>
  {:else if said.latest?.[0]}
    <Sentence sentence={said.latest[0]} />
  {/if}
</p>
