<script lang="ts">
  import { changeCeiling, previewCeiling } from "../../api/commands";
  import type { App } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { keepAnswered } from "../../state/answer.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import { place } from "../../state/place.svelte";
  import { count, lines } from "../../text/words";
  import ScopeEditor from "./ScopeEditor.svelte";

  const {
    app,
    scopes = app.scopes,
    onclose,
  }: { app: App; scopes?: string[]; onclose: () => void } = $props();
  const attempt = new Attempt();
  // svelte-ignore state_referenced_locally (a starting point, which the person then edits)
  let text = $state(scopes.join("\n"));
  let sound = $state(false);
  const preview = keepAnswered(
    () => (sound ? lines(text) : undefined),
    (scopes) => previewCeiling(app.app_id, scopes),
    () => mirror.tree,
  );
  const ends = $derived(preview.value?.count);

  function onsubmit() {
    attempt.run(() => changeCeiling(app.app_id, lines(text)).then(onclose));
  }
</script>

<Dialog
  title={`Change the ceiling of ${app.name}`}
  lead={place.isAgentWrit
    ? "It binds new launch tokens. On this broker, agents keep what they hold."
    : "Whatever no longer fits under it ends, with all below it."}
  {attempt}
  {onsubmit}
  {onclose}
>
  <ScopeEditor
    label="Ceiling"
    fault={attempt.fault("scopes")}
    onreview={(verdict) => (sound = verdict)}
    bind:text
  />
  <div class="stack tight" class:outdated={!sound}><WouldEnd {preview} /></div>
  {#snippet actions()}
    <button type="button" class="button push" onclick={onclose}>Cancel</button>
    <button type="submit" class={["button", ends ? "danger" : "primary"]} disabled={ends === undefined}>
      {ends ? `Save and end ${count(ends, "credential")}` : "Save"}
    </button>
  {/snippet}
</Dialog>

<style>
  /* Hidden, not removed, so that the dialog keeps its size as a person types. */
  .outdated {
    visibility: hidden;
  }
</style>
