<!-- @component The field that searches arguments. A search reads the whole record, so it waits for Enter. -->
<script lang="ts">
  import { callsView } from "../../state/calls/view.svelte";

  let typed = $derived(callsView.search);

  function onsubmit(event: SubmitEvent) {
    event.preventDefault();
    callsView.search = typed.trim();
  }
</script>

<form class="row" {onsubmit}>
  <input
    type="text"
    class="input"
    aria-label="Text in the arguments"
    placeholder="Text in the arguments"
    autocomplete="off"
    spellcheck="false"
    bind:value={typed}
  >
  <button type="submit" class="button">Find</button>
</form>

<style>
  input {
    width: 220px;
  }
</style>
