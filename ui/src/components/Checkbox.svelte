<!-- @component A checkbox with a line of explanation. -->
<script lang="ts">
  let { label, hint, checked = $bindable() }: { label: string; hint: string; checked: boolean } = $props();
  const id = $props.id();
</script>

<div>
  <label class="row">
    <input type="checkbox" aria-describedby={id} bind:checked>
    <strong>{label}</strong>
  </label>
  <p {id} class="hint">{hint}</p>
</div>

<style>
  p {
    margin-left: 22px;
  }
</style>
