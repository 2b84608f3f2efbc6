<!-- @component What a plan would do to a file, and at the broker. -->
<script lang="ts">
  import type { Proposal } from "../../../api/types";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import type { Query } from "../../../state/query.svelte";
  import { isEmpty } from "./proposal.svelte";

  const {
    proposal,
    ifEmpty = "There is nothing to change.",
  }: { proposal: Query<Proposal>; ifEmpty?: string } = $props();
  const change = $derived(proposal.latest?.change);
  const files = $derived([...new Set(change?.lines.map((line) => line.file))]);
</script>

{#if proposal.error}
  <div class="note red stack tight">
    <ErrorText message={proposal.error} />
    <p>Nothing was changed.</p>
  </div>
{:else if change}
  <div class="stack" class:outdated={!proposal.value}>
    {#each change.gates as { gate, runs, cwd, folders, plain, exists, notes } (gate)}
      <div class="runs">
        <p>
          {exists ? "Use" : "Add"} the gate <strong>{gate}</strong> for <code><Untrusted text={runs} /></code>
        </p>
        {#if cwd}
          <p class="hint">
            Started in: <code><Untrusted text={cwd} /></code>
          </p>
        {/if}
        {#if folders.length > 0}
          <p class="hint">
            Told of the open project, within: <code><Untrusted text={folders.join(", ")} /></code>
          </p>
        {/if}
        {#if plain.length > 0}
          <p class="hint">Kept outside the vault: <Untrusted text={plain.join(", ")} /></p>
        {/if}
        {#each notes as note, index (index)}
          <p class="hint"><Untrusted text={note} /></p>
        {/each}
      </div>
    {/each}
    {#each files as file (file)}
      <figure>
        <figcaption class="mono"><Untrusted text={file} /></figcaption>
        {#each change.lines.filter((line) => line.file === file) as { sign, text }, index (index)}
          <svelte:element this={sign === "added" ? "ins" : "del"} class="mono">
            <span>{sign === "added" ? "+" : "−"}</span>
            <Untrusted text={text.replaceAll("\t", "  ")} />
          </svelte:element>
        {/each}
      </figure>
    {/each}
    <ul>
      {#each change.steps as step, index (index)}
        <li><Untrusted text={step} /></li>
      {/each}
      {#if change.gates.some((gate) => gate.is_tried)}
        <li>Each server is started through its gate first. If that fails, its entry stays as it is.</li>
      {/if}
      {#if isEmpty(change)}
        <li>{ifEmpty}</li>
      {/if}
    </ul>
  </div>
{/if}

<style>
  /* Hidden, not removed, so that the dialog keeps its size and scroll position until the next plan comes. */
  .outdated {
    visibility: hidden;
  }

  .runs {
    overflow-wrap: anywhere;
  }

  code {
    white-space: pre-wrap;
  }

  figure {
    overflow: hidden;
    border: 1px solid var(--line);
    border-radius: 8px;
  }

  figcaption {
    padding: 6px 10px;
    border-bottom: 1px solid var(--line);
    background: var(--sunken);
    overflow-wrap: anywhere;
  }

  figure > :global(:is(ins, del)) {
    display: grid;
    grid-template-columns: 16px minmax(0, 1fr);
    padding: 0 10px;
    background: var(--green-wash);
    font-size: 11.5px;
    text-decoration: none;
    white-space: pre-wrap;
    overflow-wrap: anywhere;
  }

  figure > :global(del) {
    background: var(--red-wash);
  }

  ul {
    padding-left: 18px;
    list-style: disc;
    overflow-wrap: anywhere;
  }
</style>
