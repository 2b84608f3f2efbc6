<!-- @component The fields for a key's expiry and its note. -->
<script lang="ts">
  import type { Mutation } from "../../state/mutation.svelte";
  import TextField from "../TextField.svelte";

  let {
    expires = $bindable(),
    note = $bindable(),
    mutation,
  }: { expires: string; note: string; mutation: Mutation } = $props();
</script>

<div class="pair">
  <TextField
    label="Expires"
    placeholder="YYYY-MM-DD"
    hint="It warns 14 days before. A JWT brings its own."
    error={mutation.messageFor("value:expires")}
    bind:value={expires}
  />
  <TextField
    label="Note"
    placeholder="where to get a new one"
    error={mutation.messageFor("note")}
    bind:value={note}
  />
</div>
