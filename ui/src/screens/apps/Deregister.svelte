<!-- @component Confirms deregistering an app, and previews the credentials that would end. -->
<script lang="ts">
  import { deregisterApp } from "../../api/commands";
  import type { App } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createRevocationPreview } from "../../state/preview";
  import { count } from "../../text/words";

  const { app, onclose }: { app: App; onclose: () => void } = $props();
  const mutation = new Mutation();
  const preview = createRevocationPreview(() => ({ level: "app", target: app.app_id }));
  const ends = $derived(preview.value?.count);
</script>

<Dialog
  title={`Deregister ${app.name}`}
  lead={`Its secret stops working for good${connection.isAgentWrit ? ". On this broker, its agents run on" : ", and all under it ends"}.`}
  {mutation}
  onsubmit={() => mutation.run(() => deregisterApp(app.app_id).then(onclose))}
  {onclose}
>
  <WouldEnd {preview} />
  {#snippet actions()}
    <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
    <button type="submit" class="button danger" disabled={ends === undefined}>
      {ends ? `Deregister and end ${count(ends, "credential")}` : "Deregister app"}
    </button>
  {/snippet}
</Dialog>
