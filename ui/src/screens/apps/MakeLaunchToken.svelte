<script lang="ts">
  import { createLaunchToken } from "../../api/commands";
  import type { App, Handed } from "../../api/types";
  import Choice from "../../components/Choice.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import Handout from "../../components/Handout.svelte";
  import TextField from "../../components/TextField.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import { duration } from "../../text/time";
  import { lines } from "../../text/words";
  import ScopeEditor from "./ScopeEditor.svelte";

  const SPANS = [
    { value: 300, label: "5 min" },
    { value: 3600, label: "1 hour" },
    { value: 8 * 3600, label: "8 hours" },
  ];

  const { app, onclose }: { app: App; onclose: () => void } = $props();
  const attempt = new Attempt();
  let name = $state("");
  // svelte-ignore state_referenced_locally (a starting point, which the person then narrows)
  let scopes = $state(app.scopes.join("\n"));
  let ttl = $state(300);
  let agentTtl = $state(300);
  let singleUse = $state(true);
  let handed = $state.raw<Handed>();

  async function create() {
    handed = await createLaunchToken({
      app_id: app.app_id,
      name,
      scopes: lines(scopes),
      ttl: mirror.lifetime(ttl),
      max_ttl: mirror.lifetime(agentTtl),
      single_use: singleUse,
    });
  }
</script>

{#if handed}
  <Handout {handed} noun="launch token" {onclose}>
    <p class="note">
      {singleUse ? "One agent" : "Any number of agents"} can register with it in the next
      {duration(mirror.lifetime(ttl))}.
    </p>
  </Handout>
{:else}
  <Dialog
    title={`Make a launch token for ${app.name}`}
    lead="An agent trades it for a credential of its own."
    {attempt}
    onsubmit={() => attempt.run(create)}
    {onclose}
  >
    <TextField label="Agent name" placeholder="analyst" fault={attempt.fault("name")} bind:value={name} />
    <ScopeEditor
      label="It may ask for"
      ceiling={app.scopes}
      fault={attempt.fault("scopes")}
      bind:text={scopes}
    />
    <div class="spans">
      <Choice label="Register within" options={SPANS} bind:value={ttl} />
      <Choice label="The agent's token lasts" options={SPANS} bind:value={agentTtl} />
    </div>
    <label class="row"><input type="checkbox" bind:checked={singleUse}>For one agent only</label>
    {#snippet actions()}
      <button type="button" class="button push" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Create and copy</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  .spans {
    display: grid;
    grid-template-columns: 1fr 1fr;
    gap: 12px;
  }
</style>
