<!-- @component The settings that most gates leave alone. -->
<script lang="ts">
  import Checkbox from "../../components/Checkbox.svelte";
  import Icon from "../../components/Icon.svelte";
  import Select from "../../components/Select.svelte";
  import TextArea from "../../components/TextArea.svelte";
  import TextField from "../../components/TextField.svelte";
  import { broker } from "../../state/broker.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import { duration } from "../../text/time";
  import { type GateDraft, secretsIn } from "./draft";
  import McpFields from "./McpFields.svelte";
  import OAuthFields from "./OAuthFields.svelte";

  const FIELDS = [
    "timeout",
    "rate",
    "folder",
    "token_argument",
    "value",
    "token_routes",
    "placeholders",
    "probe",
    "folders",
    "inherit",
    "client_id",
    "secret",
    "redirect_uri",
  ] as const;

  interface Props {
    draft: GateDraft;
    mutation: Mutation;
    understood: string[];
  }

  let { draft = $bindable(), mutation, understood }: Props = $props();
  let open = $state(draft.trustUnsigned);
  const keepTimes = [...new Set([0, 900, 3600, 8 * 3600, 86_400, draft.keepRequests])]
    .sort((a, b) => a - b)
    .map((value) => ({ value, label: value ? `For ${duration(value)}` : "No" }));

  // Before the page is updated, so that the dialog finds the field that its error is about.
  $effect.pre(() => {
    if (FIELDS.some((field) => mutation.messageFor(field))) open = true;
  });
</script>

<button type="button" class="row link" aria-expanded={open} onclick={() => (open = !open)}>
  More settings <Icon name="down" />
</button>
{#if open}
  <div class="pair" {@attach (first) => first.scrollIntoView({ block: "nearest" })}>
    <TextField
      label="Token argument"
      mono
      placeholder="token"
      error={mutation.messageFor("token_argument")}
      bind:value={draft.tokenArgument}
    />
    <TextField
      label="Fill it with"
      mono
      type={secretsIn(draft.tokenValue).length > 0 ? "text" : "password"}
      placeholder="the real key, if it takes one"
      error={mutation.messageFor("value")}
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
      <TextField label="Working folder" mono error={mutation.messageFor("folder")} bind:value={draft.cwd} />
    {/if}
  </div>
  {#if understood.includes("probe")}
    <TextField
      label="Probe"
      mono
      placeholder={draft.upstream === "http" ? "GET /user" : "get_me"}
      hint="A read-only call that fails with a wrong key, and any JSON for it. A new key is tried with it first."
      error={mutation.messageFor("probe")}
      bind:value={draft.probe}
    />
  {/if}
  {#if draft.upstream === "http" && understood.includes("token_routes")}
    <TextArea
      label="Routes that always get the key"
      rows={2}
      placeholder="POST /api/assess"
      hint="One route a line. Their JSON bodies get the token argument even if the caller sent none."
      error={mutation.messageFor("token_routes")}
      bind:value={draft.tokenRoutes}
    />
  {/if}
  {#if draft.upstream === "http" && understood.includes("placeholders")}
    <TextField
      label="Placeholders"
      mono
      placeholder="GH_TOKEN"
      hint="Under lanyard run --proxy these variables get a worthless value, for a program that will not start without a key."
      error={mutation.messageFor("placeholders")}
      bind:value={draft.placeholders}
    />
  {/if}
  {#if draft.upstream === "http" && understood.includes("patterns")}
    <Checkbox
      label="Patterns and OPTIONS"
      hint="A * in a read-only route stands for one part of a path, and OPTIONS is read-only."
      bind:checked={draft.patterns}
    />
  {/if}
  {#if draft.upstream !== "command" && understood.includes("oauth")}
    <OAuthFields {mutation} bind:client={draft.oauth} />
  {/if}
  {#if draft.upstream !== "http" && understood.includes("sessions")}
    <McpFields {mutation} bind:draft />
  {/if}
  {#if callRecord.isKept}
    <Checkbox
      label="Record arguments"
      hint="They are encrypted on disk. Without them, Calls shows only who called which tool, and how it ended."
      bind:checked={draft.recordArguments}
    />
  {/if}
  <div class={{ "note red": draft.trustUnsigned }}>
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
