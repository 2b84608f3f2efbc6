<!-- @component Whether each gate would let the inspected token read and edit. -->
<script lang="ts">
  import type { GateVerdict } from "../../api/types";
  import Untrusted from "../../components/Untrusted.svelte";
  import { describeAccess } from "./wording";

  const { gates }: { gates: GateVerdict[] } = $props();
</script>

{#if gates.length > 0}
  <div class="panel">
    <table class="table">
      <thead>
        <tr>
          <th scope="col">At the gate</th>
          <th scope="col">Could it read?</th>
          <th scope="col">Could it change things?</th>
        </tr>
      </thead>
      <tbody>
        {#each gates as { gate, read, edit, would_ask, rules } (gate)}
          <tr>
            <th scope="row">{gate}</th>
            {#each [read, edit] as call, index (index)}
              {@const asks = would_ask && call === edit}
              <td>
                {#if !(asks && call.refusal)}
                  <strong class={call.refusal ? "bad" : "good"}>{call.refusal ? "No." : "Yes."}</strong>
                {/if}
                <Untrusted text={describeAccess(call, asks)} />
              </td>
            {/each}
          </tr>
          {#if rules}
            <tr class="rules">
              <th scope="row" class="muted">Within the rules</th>
              <td colspan="2">
                {#each rules as { sentence }, index (index)}
                  <p><Untrusted text={sentence} /></p>
                {/each}
              </td>
            </tr>
          {/if}
        {/each}
      </tbody>
    </table>
  </div>
{/if}

<style>
  .table .rules {
    border-top: 0;
  }
</style>
