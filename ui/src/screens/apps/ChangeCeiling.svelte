<!-- @component Edits an app's ceiling, and previews the credentials that the change would end. -->
<script lang="ts">
  import { changeCeiling, previewCeiling } from "../../api/commands";
  import type { App } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import SaveAndEnd from "../../components/SaveAndEnd.svelte";
  import ScopeEditor from "../../components/ScopeEditor.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { lines } from "../../text/words";

  const {
    app,
    scopes = app.scopes,
    onclose,
  }: { app: App; scopes?: string[]; onclose: () => void } = $props();
  const mutation = new Mutation();
  // svelte-ignore state_referenced_locally (a starting point, which the person then edits)
  let text = $state(scopes.join("\n"));
  // svelte-ignore state_referenced_locally (the app that a save replaces)
  let shown = $state.raw(app);
  let isValid = $state(false);
  const newest = $derived(broker.apps.find((other) => other.app_id === app.app_id) ?? shown);
  // An older broker and an AgentWrit broker have no versions, so the page compares too.
  const isOutdated = $derived(
    newest.version !== shown.version || newest.scopes.join() !== shown.scopes.join(),
  );
  const preview = createQuery(
    () => (isValid ? lines(text) : undefined),
    (scopes) => previewCeiling(app.app_id, scopes),
    () => broker.tree,
  );
  const ends = $derived(preview.value?.count);

  async function save() {
    if (isOutdated)
      throw "This app was changed meanwhile, so nothing was saved. Make your change to the newer version";
    await changeCeiling(app.app_id, lines(text), shown.version ?? null);
    onclose();
  }

  function startAgain() {
    [shown, text] = [newest, newest.scopes.join("\n")];
    mutation.clearError();
  }
</script>

<Dialog
  title={`Change the ceiling of ${app.name}`}
  lead={connection.isAgentWrit
    ? "It binds new launch tokens. On this broker, agents keep what they hold."
    : "Whatever no longer fits under it ends, with all below it."}
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  <ScopeEditor
    label="Ceiling"
    ceiling={broker.personAbove(app.app_id)?.scopes}
    error={mutation.messageFor("scopes")}
    onreview={(verdict) => (isValid = verdict)}
    bind:text
  />
  <div class="stack tight" class:outdated={!isValid}><WouldEnd {preview} /></div>
  {#snippet actions()}
    <SaveAndEnd {ends} onreload={mutation.error && isOutdated ? startAgain : undefined} {onclose} />
  {/snippet}
</Dialog>

<style>
  /* Hidden, not removed, so that the dialog keeps its size as a person types. */
  .outdated {
    visibility: hidden;
  }
</style>
