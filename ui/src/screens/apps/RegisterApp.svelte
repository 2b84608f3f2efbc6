<!-- @component Registers an app, and copies its client secret. -->
<script lang="ts">
  import { registerApp } from "../../api/commands";
  import type { HeldSecret } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import RuleEditor from "../../components/rules/RuleEditor.svelte";
  import ScopeEditor from "../../components/ScopeEditor.svelte";
  import TextField from "../../components/TextField.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { type RuleDraft, rulesToSave } from "../../state/rules/draft";
  import { lines } from "../../text/words";

  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  let name = $state("");
  let ceiling = $state("");
  let rules = $state<RuleDraft[]>([]);
  let held = $state.raw<HeldSecret>();
  const app = $derived(broker.apps.find((app) => app.app_id === held?.id));

  const onsubmit = () =>
    mutation.run(async () => (held = await registerApp(name, lines(ceiling), await rulesToSave(rules))));
</script>

{#if held}
  <CopySecretDialog {held} noun="client secret" {onclose}>
    <p class="note">
      The app signs in with this secret and the client id <code>{app?.client_id}</code>. Lanyard keeps only
      the secret's hash.
    </p>
  </CopySecretDialog>
{:else}
  <Dialog
    wide={rules.length > 0}
    title="Register an app"
    lead="No agent that it starts can ever hold more than its ceiling{broker.you?.scopes
      ? ", which must fit your own scopes"
      : ""}."
    {mutation}
    {onsubmit}
    {onclose}
  >
    <TextField label="Name" placeholder="reports" error={mutation.messageFor("name")} bind:value={name} />
    {#if broker.understands("NewApp.rules")}
      <RuleEditor {mutation} none="None" bind:drafts={rules} />
    {/if}
    <ScopeEditor
      label="Ceiling"
      ceiling={broker.you?.scopes}
      placeholder={broker.you?.scopes?.[0]}
      error={mutation.messageFor("scopes")}
      bind:text={ceiling}
    />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Register and copy secret</button>
    {/snippet}
  </Dialog>
{/if}
