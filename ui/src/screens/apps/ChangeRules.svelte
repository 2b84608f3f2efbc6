<!-- @component Edits an app's rules, and previews the recorded calls that they would have refused. -->
<script lang="ts">
  import { changeAppRules } from "../../api/commands";
  import type { App } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import RuleEditor from "../../components/rules/RuleEditor.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import RuleTrial from "../../components/rules/RuleTrial.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { draftOfRule, finishedRules, rulesToSave } from "../../state/rules/draft";

  const { app, onclose }: { app: App; onclose: () => void } = $props();
  const mutation = new Mutation();
  /** A member must keep the rules that an admin set. */
  const fixedRules = ({ admin_rules = [] }: App) => (broker.may.administer ? [] : admin_rules);
  function draftsOf(app: App) {
    const fixed = fixedRules(app).map((rule) => JSON.stringify(rule));
    return (app.rules ?? []).filter((rule) => !fixed.includes(JSON.stringify(rule))).map(draftOfRule);
  }
  // svelte-ignore state_referenced_locally (the app that a save replaces)
  let shown = $state.raw(app);
  // svelte-ignore state_referenced_locally (a starting point, which the person then edits)
  let drafts = $state(draftsOf(app));
  const newest = $derived(broker.apps.find((other) => other.app_id === app.app_id) ?? shown);

  async function save() {
    await changeAppRules(
      app.app_id,
      [...fixedRules(shown), ...(await rulesToSave(drafts))],
      shown.version ?? null,
    );
    onclose();
  }

  function startAgain() {
    [shown, drafts] = [newest, draftsOf(newest)];
    mutation.clearError();
  }
</script>

<Dialog
  wide
  tall
  title={`Rules of ${app.name}`}
  lead="They bind every agent and delegate under it, from their next call."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  {#if fixedRules(shown).length > 0}
    <section class="stack tight">
      <h3 class="caption">Set by an admin</h3>
      <RuleList rules={fixedRules(shown)} />
    </section>
  {/if}
  <RuleEditor
    {mutation}
    none={app.person_id ? "None" : "None. Its agents may pass any arguments."}
    bind:drafts
  />
  <RuleTrial trial={{ rules: finishedRules(drafts), app_id: app.app_id }} />
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    {#if mutation.error && newest.version !== shown.version}
      <button type="button" class="button" onclick={startAgain}>Load the newer version</button>
    {/if}
    <button type="submit" class="button primary">Save rules</button>
  {/snippet}
</Dialog>
