<!-- @component The fields for what a person may do. -->
<script lang="ts">
  import type { PersonRole } from "../../api/types";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import RuleEditor from "../../components/rules/RuleEditor.svelte";
  import ScopeEditor from "../../components/ScopeEditor.svelte";
  import { broker } from "../../state/broker.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import { roleLabel } from "../../text/people";
  import { type PersonDraft, ROLE_MEANINGS } from "./draft";

  interface Props {
    draft: PersonDraft;
    mutation: Mutation;
    /** Whether the scopes are free of mistakes. */
    onreview?: (isValid: boolean) => void;
  }

  let { draft = $bindable(), mutation, onreview }: Props = $props();
  const ROLES = (Object.keys(ROLE_MEANINGS) as PersonRole[]).map((value) => ({
    value,
    label: roleLabel(value),
  }));
  const gate = broker.gates[0]?.name ?? "files";
</script>

<div class="stack tight">
  <RadioGroup label="Role" options={ROLES} bind:value={draft.role} />
  <p class="hint">{ROLE_MEANINGS[draft.role]}</p>
</div>
{#if draft.role === "member"}
  <RuleEditor {mutation} none="None" bind:drafts={draft.rules} />
  <ScopeEditor
    label="Scopes"
    placeholder={`read:gate/${gate}:*\nedit:gate/${gate}:*`}
    error={mutation.messageFor("scopes")}
    {onreview}
    bind:text={draft.scopes}
  />
{/if}
