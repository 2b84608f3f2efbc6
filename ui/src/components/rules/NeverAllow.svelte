<!-- @component Turns a value of a recorded call into a rule on its gate or its app. -->
<script lang="ts">
  import { addAppRules, addGateRules } from "../../api/commands";
  import type { ListedCall, Prohibition, Rule } from "../../api/types";
  import { broker } from "../../state/broker.svelte";
  import { fieldError, Mutation } from "../../state/mutation.svelte";
  import { draftOfRule, finishedRules, rulesToSave } from "../../state/rules/draft";
  import { visible } from "../../text/visible";
  import Dialog from "../Dialog.svelte";
  import DoneDialog from "../DoneDialog.svelte";
  import Select from "../Select.svelte";
  import RuleEditor from "./RuleEditor.svelte";
  import RuleList from "./RuleList.svelte";
  import RuleTrial from "./RuleTrial.svelte";

  const props: { call: ListedCall; offers: Prohibition[]; onclose: () => void } = $props();
  // svelte-ignore state_referenced_locally (a form starts from the call that it was opened for)
  const { call, offers, onclose } = props;
  const mutation = new Mutation();
  const { gate } = call;
  const app = broker.apps.find(({ app_id }) => app_id === call.app_id);
  const places = [
    ...(broker.maySaveGate(gate) ? [{ value: "gate", label: `Everybody at ${gate}` }] : []),
    ...(app ? [{ value: "app", label: `All under ${visible(app.name)}` }] : []),
  ];
  const values = offers.map(({ argument, value }, index) => ({
    value: index,
    label: visible(`${argument}: ${value}`).slice(0, 100),
  }));
  const draftsFor = (index: number) => offers.slice(index, index + 1).map(({ rule }) => draftOfRule(rule));
  let place = $state(places[0]?.value ?? "gate");
  let chosen = $state(0);
  let drafts = $state(draftsFor(0));
  let saved = $state.raw<Rule[]>();
  const onApp = $derived(place === "app" ? app : undefined);

  async function save() {
    const rules = await rulesToSave(drafts);
    if (rules.length === 0) throw fieldError("rules", "Add a rule first.");
    const placed = onApp ? rules.map((rule) => ({ ...rule, gate })) : rules;
    await (onApp ? addAppRules(onApp.app_id, placed) : addGateRules(gate, placed));
    saved = placed;
  }
</script>

{#if saved}
  <DoneDialog
    title={onApp ? `Added to the app ${onApp.name}` : `Added to the gate ${gate}`}
    lead="It binds from the next call. Change it under {onApp ? "Apps" : "Gates"}."
    {onclose}
  >
    <RuleList rules={saved} />
  </DoneDialog>
{:else}
  <Dialog
    wide
    tall
    title="Never allow this"
    lead="No grant, token or approval gets past the rule. It does not undo this call."
    {mutation}
    onsubmit={() => mutation.run(save)}
    {onclose}
  >
    <div class="pair">
      {#if values.length > 0}
        <Select
          label="Forbid"
          options={values}
          bind:value={() => chosen, (index) => ([chosen, drafts] = [index, draftsFor(index)])}
        />
      {/if}
      <Select label="For" options={places} bind:value={place} />
    </div>
    <RuleEditor
      {mutation}
      {gate}
      none={values.length > 0 ? "None" : "The record has no value of this call that a rule can name."}
      bind:drafts
    />
    <RuleTrial trial={{ rules: finishedRules(drafts), gate, ...(onApp && { app_id: onApp.app_id }) }} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Save rule</button>
    {/snippet}
  </Dialog>
{/if}
