<!-- @component A list of rules to edit. Each is a sentence, and one at a time opens as a form. -->
<script lang="ts">
  import type { CallKind } from "../../api/types";
  import type { Mutation } from "../../state/mutation.svelte";
  import { draftOfRule, type RuleDraft } from "../../state/rules/draft";
  import ErrorText from "../ErrorText.svelte";
  import DraftSentence from "./DraftSentence.svelte";
  import RuleFields from "./RuleFields.svelte";

  interface Props {
    drafts: RuleDraft[];
    /** The save, whose error about a rule is shown here. */
    mutation: Mutation;
    /** What stands in place of an empty list. */
    none: string;
    /** The one gate that the rules can bind. Without it, each rule's form asks. */
    gate?: string;
    /** The only tools that they can bind in an edit. */
    among?: string[] | null;
    /** What a new rule applies to at first. */
    calls?: CallKind;
  }

  let { drafts = $bindable(), mutation, none, gate, among = null, calls }: Props = $props();
  let opened = $state.raw<RuleDraft>();

  function add() {
    drafts.push(draftOfRule({ arguments: [], ...(calls && { calls }) }));
    opened = drafts.at(-1);
  }
</script>

<!-- A click changes a rule with no input event, and may mend what the error was about. -->
<section class="stack tight" aria-label="Rules" onclickcapture={() => mutation.clearError()}>
  <div class="row">
    <h3 class="caption">Rules</h3>
    {#if drafts.length === 0}
      <span class="hint">{none}</span>
    {/if}
    <button type="button" class="link push" onclick={add}>Add a rule</button>
  </div>
  {#each drafts as draft, index (draft)}
    {@const isOpen = draft === opened}
    <div class={["stack rule", { open: isOpen }]}>
      <div class="heading">
        <span class="muted figures">{index + 1}</span>
        <DraftSentence {draft} />
        <button
          type="button"
          class="link toggle"
          aria-label="{isOpen ? "Fold" : "Change"} rule {index + 1}"
          aria-expanded={isOpen}
          onclick={() => (opened = isOpen ? undefined : draft)}
        >
          {isOpen ? "Fold" : "Change"}
        </button>
        <button
          type="button"
          class="link"
          aria-label="Remove rule {index + 1}"
          onclick={() => drafts.splice(index, 1)}
        >
          Remove
        </button>
      </div>
      {#if isOpen}
        <RuleFields {gate} {among} bind:draft={() => draft, (changed) => (drafts[index] = changed)} />
      {/if}
    </div>
  {/each}
  <ErrorText message={mutation.messageFor("rules")} />
</section>

<style>
  .rule {
    gap: 6px;
    padding: 8px 12px;
    border: 1px solid var(--line);
    border-radius: 8px;
  }

  .open {
    border-color: var(--line-strong);
  }

  .heading {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr) 48px auto;
    align-items: start;
    align-content: start;
    gap: 10px;
  }

  /* Room for two lines, so that the fields stay put while the sentence grows. */
  .open .heading {
    min-height: 3em;
  }

  .toggle {
    text-align: right;
  }
</style>
