<!-- @component Creates a launch token under an app, and copies it. -->
<script lang="ts">
  import { createLaunchToken } from "../../api/commands";
  import type { App, HeldSecret } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import RuleEditor from "../../components/rules/RuleEditor.svelte";
  import RuleTrial from "../../components/rules/RuleTrial.svelte";
  import ScopeEditor from "../../components/ScopeEditor.svelte";
  import TextField from "../../components/TextField.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { finishedRules, type RuleDraft, rulesToSave } from "../../state/rules/draft";
  import { duration } from "../../text/time";
  import { lines } from "../../text/words";

  const DURATIONS = [
    { value: 300, label: "5 min" },
    { value: 3600, label: "1 hour" },
    { value: 8 * 3600, label: "8 hours" },
  ];

  const { app, onclose }: { app: App; onclose: () => void } = $props();
  const mutation = new Mutation();
  let name = $state("");
  // svelte-ignore state_referenced_locally (a starting point, which the person then narrows)
  let scopes = $state(app.scopes.join("\n"));
  let ttl = $state(300);
  let agentTtl = $state(300);
  let singleUse = $state(true);
  let rules = $state<RuleDraft[]>([]);
  let held = $state.raw<HeldSecret>();

  async function create() {
    held = await createLaunchToken({
      app_id: app.app_id,
      name,
      scopes: lines(scopes),
      ttl: broker.lifetime(ttl),
      max_ttl: broker.lifetime(agentTtl),
      single_use: singleUse,
      rules: await rulesToSave(rules),
    });
  }
</script>

{#if held}
  <CopySecretDialog {held} noun="launch token" {onclose}>
    <p class="note">
      {singleUse ? "One agent" : "Any number of agents"} can register with it in the next
      {duration(broker.lifetime(ttl))}.
    </p>
  </CopySecretDialog>
{:else}
  <Dialog
    wide={rules.length > 0}
    title={`Make a launch token for ${app.name}`}
    lead="An agent trades it for a credential of its own."
    {mutation}
    onsubmit={() => mutation.run(create)}
    {onclose}
  >
    <TextField
      label="Agent name"
      placeholder="analyst"
      error={mutation.messageFor("name")}
      bind:value={name}
    />
    <div class="durations">
      <RadioGroup label="Register within" options={DURATIONS} bind:value={ttl} />
      <RadioGroup label="The agent's token lasts" options={DURATIONS} bind:value={agentTtl} />
    </div>
    <label class="row"><input type="checkbox" bind:checked={singleUse}>For one agent only</label>
    {#if broker.understands("NewLaunchToken.rules")}
      <RuleEditor {mutation} none="None besides the app's" bind:drafts={rules} />
    {/if}
    <!-- Last, since its warnings arrive late and would move whatever is below. -->
    <ScopeEditor
      label="It may ask for"
      ceiling={app.scopes}
      error={mutation.messageFor("scopes")}
      bind:text={scopes}
    />
    <RuleTrial trial={{ rules: finishedRules(rules), app_id: app.app_id }} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Create and copy</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  .durations {
    display: grid;
    grid-template-columns: 1fr 1fr;
    gap: 12px;
  }
</style>
