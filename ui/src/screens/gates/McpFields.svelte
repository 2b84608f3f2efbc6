<!-- @component What an MCP gate's server may have of its clients and of the broker. -->
<script lang="ts">
  import Checkbox from "../../components/Checkbox.svelte";
  import TextArea from "../../components/TextArea.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import type { GateDraft } from "./draft";

  let { draft = $bindable(), mutation }: { draft: GateDraft; mutation: Mutation } = $props();
  const isLocal = $derived(draft.upstream === "command");
</script>

<div class="pair">
  <TextArea
    label="Clients' folders"
    rows={2}
    placeholder="none"
    hint="One a line. The server learns of a client's roots and working folder only inside these."
    error={mutation.messageFor("folders")}
    bind:value={draft.folders}
  />
  {#if isLocal}
    <TextArea
      label="Inherited variables"
      rows={2}
      placeholder="SSH_AUTH_SOCK"
      hint="By name. The server gets the values that Lanyard was started with."
      error={mutation.messageFor("inherit")}
      bind:value={draft.inherit}
    />
  {/if}
</div>
<Checkbox
  label={isLocal ? "A server for each client" : "A session for each client"}
  hint="Unticked, all clients share one, with whatever it remembers, such as a browser's tabs."
  bind:checked={() => draft.sessions === "own", (own) => (draft.sessions = own ? "own" : "shared")}
/>
<Checkbox
  label="Allow sampling"
  hint="The server may send its own prompts to a client's model, at that client's cost."
  bind:checked={draft.sampling}
/>
<Checkbox
  label="Pass unknown methods"
  hint="A method that Lanyard does not know counts as a change. Unticked, it is refused."
  bind:checked={draft.unknownMethods}
/>
