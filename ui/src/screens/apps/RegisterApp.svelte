<script lang="ts">
  import { registerApp } from "../../api/commands";
  import type { Handed } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import Handout from "../../components/Handout.svelte";
  import TextField from "../../components/TextField.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import { lines } from "../../text/words";
  import ScopeEditor from "./ScopeEditor.svelte";

  const { onclose }: { onclose: () => void } = $props();
  const attempt = new Attempt();
  let name = $state("");
  let ceiling = $state("");
  let handed = $state.raw<Handed>();
  const app = $derived(mirror.apps.find((app) => app.app_id === handed?.id));

  const onsubmit = () => attempt.run(async () => (handed = await registerApp(name, lines(ceiling))));
</script>

{#if handed}
  <Handout {handed} noun="client secret" {onclose}>
    <p class="note">
      The app signs in with this secret and the client id <code>{app?.client_id}</code>. Lanyard keeps only
      the secret's hash.
    </p>
  </Handout>
{:else}
  <Dialog
    title="Register an app"
    lead="No agent that it starts can ever hold more than its ceiling."
    {attempt}
    {onsubmit}
    {onclose}
  >
    <TextField label="Name" placeholder="reports" fault={attempt.fault("name")} bind:value={name} />
    <ScopeEditor label="Ceiling" fault={attempt.fault("scopes")} bind:text={ceiling} />
    {#snippet actions()}
      <button type="button" class="button push" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Register and copy secret</button>
    {/snippet}
  </Dialog>
{/if}
