<!-- @component Each place where a key's value will stand, with the text around it. -->
<script lang="ts">
  import type { SecretPlace } from "../../api/types";
  import { referenceTo } from "../../state/keys/places";
  import Untrusted from "../Untrusted.svelte";

  const { name, places }: { name: string; places: SecretPlace[] } = $props();
  const reference = $derived(referenceTo(name));
</script>

<ul class="hint" aria-label="Where it will stand">
  {#each places as { name: user, place, template }, index (index)}
    <li>
      <Untrusted text="{user}, {place}:" />
      <code
        >{#each (template ?? reference).split(reference) as text, index (index)}
          {#if index > 0}
            <mark>the key</mark>
          {/if}<Untrusted {text} />
        {/each}</code
      >
    </li>
  {:else}
    <li>No gate uses it yet. A gate refers to it as <code>{referenceTo(name || "NAME")}</code>.</li>
  {/each}
</ul>

<style>
  li {
    overflow-wrap: anywhere;
  }

  code {
    color: var(--text);
  }

  mark {
    padding: 0 5px;
    border-radius: 4px;
    background: var(--accent-wash);
    color: var(--accent);
  }
</style>
