<!-- @component Asks the broker whether a credential could use a scope, or make a call, right now. -->
<script lang="ts">
  import { compareScopes, explain, explainCall } from "../../../api/commands";
  import type { CallForm } from "../../../api/types";
  import TextField from "../../../components/TextField.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { gatesNamedBy } from "../../../state/chain/grants";
  import { view } from "../../../state/chain/view.svelte";
  import { navigation, showInChain } from "../../../state/navigation.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { pathFromRoot, type TreeNode } from "../../../state/tree";
  import CallQuestion from "./CallQuestion.svelte";
  import { type Wording, wordExplanation, wordScopeComparison } from "./explanation";

  const { node }: { node: TreeNode } = $props();
  let typed = $state("");
  /** Set while the question is a call, and not a scope. */
  let call = $state<CallForm>();
  const id = $derived(node.credential.id);
  const gates = $derived([
    ...new Set([...gatesNamedBy(node.credential.scope), ...broker.gates.map(({ name }) => name)]),
  ]);
  const switchedOnFor = $derived(
    JSON.stringify([broker.remediationGates, broker.personAbove(id)?.remediation]),
  );
  const question = $derived(call ? call.tool.trim() && { ...call } : typed.trim());
  const query = createQuery(
    () => (question ? { id, question } : undefined),
    ({ question }) => ask(question),
    () => [broker.tree, broker.gates, switchedOnFor],
  );
  const refuser = $derived(query.value?.refuser);
  const prompt = $derived(
    call
      ? "Name a tool to learn whether it could call it now"
      : "Type a scope to learn whether it could use it now",
  );

  $effect(() => {
    view.wouldRefuse = refuser?.type === "node" ? refuser.id : undefined;
    return () => (view.wouldRefuse = undefined);
  });

  async function ask(question: string | CallForm): Promise<Wording> {
    const path = pathFromRoot(node);
    const { mode } = broker;
    if (typeof question !== "string")
      return wordExplanation(await explainCall(id, question), path, broker.tree, !!question.arguments.trim());
    const explanation = await explain(id, question);
    if (explanation) return wordExplanation(explanation, path, broker.tree, false);
    const steps = path.map((step) => step.credential.scope);
    return wordScopeComparison(await compareScopes(steps, question, mode), path);
  }

  function toggle() {
    call = call ? undefined : { gate: gates[0] ?? "", tool: "", arguments: "" };
  }
</script>

<section class="stack tight">
  {#if call}
    <h3 class="caption">Could it…</h3>
  {:else}
    <TextField label="Could it…" mono placeholder="action:resource:identifier" bind:value={typed} />
  {/if}
  {#if call || (gates.length > 0 && broker.understands("ExplanationQuestion.arguments"))}
    <button type="button" class="link toggle" onclick={toggle}>
      {call ? "Ask about a scope" : "Ask about a call"}
    </button>
  {/if}
  {#if call}
    <CallQuestion {gates} bind:call />
  {/if}
  <div class="stack tight answer" role="status">
    {#if query.value}
      <p>
        <strong class={query.value.tone}>{query.value.answer}</strong>
        <Untrusted text={query.value.because} />
      </p>
      {#each query.value.rules ?? [] as { owner, sentence }, index (index)}
        <p class="rule">
          <strong><Untrusted text="{owner}:" /></strong> <Untrusted text={sentence} />
        </p>
      {/each}
      {#if refuser?.type === "gate" && broker.may.administer}
        <p>
          <button type="button" class="link" onclick={() => (navigation.screen = "gates")}>
            Show the gate
          </button>
        </p>
      {:else if refuser?.type === "node" && refuser.id !== id}
        <p>
          <button type="button" class="link" onclick={() => showInChain(refuser.id)}>Show its card</button>
        </p>
      {/if}
    {:else}
      <p class="muted"><Untrusted text={query.error ?? `${prompt}, and why.`} /></p>
    {/if}
  </div>
</section>

<style>
  section {
    position: relative;
  }

  .toggle {
    position: absolute;
    top: -1px;
    right: 0;
    font-size: 12px;
  }

  /* Room for the answer, which arrives late. */
  .answer {
    align-content: start;
    min-height: 4.5em;
  }

  .rule {
    padding-left: 8px;
    border-left: 2px solid var(--accent);
  }
</style>
