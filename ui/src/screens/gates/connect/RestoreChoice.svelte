<!-- @component The offer to undo an import. -->
<script lang="ts">
  import Checkbox from "../../../components/Checkbox.svelte";

  let { checked = $bindable() }: { checked: boolean } = $props();
</script>

<Checkbox
  label="Bring back the entry from before Import"
  hint="The server then runs with no gate, and any keys that its entry had are in the file again, in plain text."
  bind:checked
/>
