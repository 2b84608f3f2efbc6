<!-- @component The settings that most gates leave alone. -->
<script lang="ts">
  import Checkbox from "../../components/Checkbox.svelte";
  import Icon from "../../components/Icon.svelte";
  import Select from "../../components/Select.svelte";
  import TextField from "../../components/TextField.svelte";
  import { broker } from "../../state/broker.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import { duration } from "../../text/time";
  import { type GateDraft, secretsIn } from "./draft";

  let { draft = $bindable(), mutation }: { draft: GateDraft; mutation: Mutation } = $props();
  let open = $state(draft.trustUnsigned);
  const keepTimes = [...new Set([0, 900, 3600, 8 * 3600, 86_400, draft.keepRequests])]
    .sort((a, b) => a - b)
    .map((value) => ({ value, label: value ? `For ${duration(value)}` : "No" }));

  $effect(() => {
    if (mutation.messageFor("timeout") || mutation.messageFor("rate")) open = true;
  });
</script>

<button type="button" class="row link" aria-expanded={open} onclick={() => (open = !open)}>
  More settings <Icon name="down" />
</button>
{#if open}
  <div class="pair">
    <TextField label="Token argument" mono placeholder="token" bind:value={draft.tokenArgument} />
    <TextField
      label="Fill it with"
      mono
      type={secretsIn(draft.tokenValue).length > 0 ? "text" : "password"}
      placeholder="the real key, if it takes one"
      bind:value={draft.tokenValue}
    />
    <TextField
      label="Seconds it may be silent"
      inputmode="numeric"
      placeholder="55"
      error={mutation.messageFor("timeout")}
      bind:value={draft.timeout}
    />
    <TextField
      label="Calls a minute, for each app"
      inputmode="numeric"
      placeholder="no limit"
      error={mutation.messageFor("rate")}
      bind:value={draft.callsPerMinute}
    />
    {#if draft.ask && broker.defaultKeepRequests !== null}
      <Select label="Keep unanswered requests" options={keepTimes} bind:value={draft.keepRequests} />
    {/if}
    {#if draft.upstream === "command"}
      <TextField label="Working folder" mono bind:value={draft.cwd} />
    {/if}
  </div>
  {#if callRecord.isKept}
    <Checkbox
      label="Record arguments"
      hint="They are sealed on disk. Without them, Calls shows only who called which tool, and how it ended."
      bind:checked={draft.recordArguments}
    />
  {/if}
  <div
    class={{ "note red": draft.trustUnsigned }}
    {@attach (last) => last.scrollIntoView({ block: "nearest" })}
  >
    <Checkbox
      label="Trust unsigned JWTs"
      hint="Anyone can then type an edit token that passes, so the gate is unprotected while remediation is on."
      bind:checked={draft.trustUnsigned}
    />
  </div>
{/if}

<style>
  button {
    justify-self: start;
    gap: 2px;
  }

  [aria-expanded="true"] :global(svg) {
    rotate: 180deg;
  }
</style>
