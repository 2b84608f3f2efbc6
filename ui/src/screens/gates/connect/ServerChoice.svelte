<!-- @component One server that could be imported: its box to tick, and a field for each value that it lacks. -->
<script lang="ts">
  import type { FoundServer } from "../../../api/types";
  import TextField from "../../../components/TextField.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { visible } from "../../../text/visible";

  interface Props {
    server: FoundServer;
    /** Whether it has all the values that it needs. */
    isReady: boolean;
    ticked: boolean;
    values: Map<string, string> | undefined;
    ontype: (name: string, value: string) => void;
  }

  let { server, isReady, ticked = $bindable(), values, ontype }: Props = $props();
</script>

<li>
  <label class="row">
    <input type="checkbox" disabled={!isReady} bind:checked={ticked}>
    <strong class="one-line">{visible(server.name)}</strong>
  </label>
  {#if server.obstacle}
    <p class="hint details">Not imported: <Untrusted text={server.obstacle} /></p>
  {:else if server.missing.length > 0}
    <div class="stack tight details">
      <p class="hint">
        {server.can_wait
          ? "Give these now, or store them later."
          : "It can be imported only with these values."}
      </p>
      {#each server.missing as { name, description, is_key } (name)}
        <TextField
          mono
          type={is_key ? "password" : "text"}
          label={visible(name)}
          hint={visible(description)}
          bind:value={() => values?.get(name) ?? "", (value) => ontype(name, value)}
        />
      {/each}
    </div>
  {/if}
</li>

<style>
  li {
    padding: 7px 12px;
  }

  .details {
    margin-left: 22px;
  }
</style>
