<!-- @component The parts of a command or a URL that look like keys. Each goes into the vault unless the person unticks it. -->
<script lang="ts">
  import Untrusted from "../../components/Untrusted.svelte";
  import { describePlace, isPart } from "./draft";

  let { keys = [], plain = $bindable() }: { keys: string[] | undefined; plain: string[] } = $props();

  function choose(place: string, secret: boolean) {
    plain = [...plain.filter((other) => other !== place), ...(secret ? [] : [place])];
  }
</script>

<div>
  {#each keys.filter(isPart) as place (place)}
    <label class="row">
      <input type="checkbox" bind:checked={() => !plain.includes(place), (secret) => choose(place, secret)}>
      <span>Keep <Untrusted text={describePlace(place)} /> in the vault</span>
    </label>
  {:else}
    <p class="hint">A key in it goes into the vault.</p>
  {/each}
</div>

<style>
  /* One line either way, since what is a key is known only after the typing. */
  div {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0 16px;
    min-height: 20px;
  }
</style>
