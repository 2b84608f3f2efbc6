<!-- @component Adds a webhook, or edits `saved`. Its URL and headers go to Rust and never come back. -->
<script lang="ts">
  import { saveWebhook } from "../../../api/commands";
  import type { EventType, Webhook } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Select from "../../../components/Select.svelte";
  import TextArea from "../../../components/TextArea.svelte";
  import TextField from "../../../components/TextField.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { fieldError, Mutation } from "../../../state/mutation.svelte";
  import { eventLabel, eventOptions } from "../../../text/events";

  const KEY_EVENTS: EventType[] = [
    "secret_rejected",
    "secret_expiring",
    "secret_expired",
    "secret_command_failed",
  ];
  const DEFAULT_EVENTS: EventType[] = [
    "approval_requested",
    "remediation_enabled",
    "gate_failed",
    ...(broker.understands("SecretValue.command") ? KEY_EVENTS : []),
  ];
  const COMMON_EVENTS: EventType[] = [...DEFAULT_EVENTS, "edit_allowed", "edit_refused", "token_revoked"];
  const NEVER_WRITTEN: EventType[] = ["other", "event_unreadable"];

  const props: { saved: Webhook | undefined; taken: string[]; onclose: () => void } = $props();
  // svelte-ignore state_referenced_locally (a form starts from the webhook as it was when opened)
  const { saved, taken, onclose } = props;
  const mutation = new Mutation();
  let name = $state(saved?.name ?? "");
  let url = $state("");
  let headers = $state("");
  let events = $state(saved?.events ?? DEFAULT_EVENTS);
  let offered = $state([...new Set([...COMMON_EVENTS, ...(saved?.events ?? [])])]);
  const others = $derived([
    { value: "" as const, label: "Choose…" },
    ...eventOptions(broker.hasPeople).filter(({ value }) => ![...offered, ...NEVER_WRITTEN].includes(value)),
  ]);
  const headersHint = saved?.header_names.length
    ? `It has ${saved.header_names.join(", ")}. With a new URL, give them again.`
    : "One Name: value on each line. A value may hold {{secret:NAME}}.";

  function addEvent(type: EventType | "") {
    if (!type) return;
    offered = [...offered, type];
    events = [...events, type];
  }

  async function save() {
    if (!saved && taken.includes(name.trim())) throw fieldError("name", "A webhook has this name already.");
    await saveWebhook({ name: name.trim(), url: url.trim() || (saved ? null : ""), headers, events });
    onclose();
  }
</script>

<Dialog
  wide
  title={saved ? `Edit ${saved.name}` : "Add a webhook"}
  lead="It posts JSON with a line of text, which Slack's and Mattermost's incoming webhooks show."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  {#if !saved}
    <TextField
      label="Name"
      mono
      placeholder="on-call"
      error={mutation.messageFor("name")}
      bind:value={name}
    />
  {/if}
  <TextField
    label="URL"
    mono
    type="password"
    hint={saved
      ? `Leave it empty to keep the stored one, at ${saved.host}.`
      : "https, or http on loopback. It is encrypted in the vault, and never shown again."}
    error={mutation.messageFor("url")}
    bind:value={url}
  />
  <TextArea
    label="Headers (optional)"
    rows={2}
    concealed
    hint={headersHint}
    error={mutation.messageFor("headers")}
    bind:value={headers}
  />
  <fieldset class="stack tight">
    <legend class="caption">Post when</legend>
    <div class="events">
      {#each offered as type (type)}
        <label class="row"><input type="checkbox" value={type} bind:group={events}>{eventLabel(type)}</label>
      {/each}
    </div>
    <ErrorText message={mutation.messageFor("events")} />
  </fieldset>
  {#key offered}
    <Select label="Another event" options={others} bind:value={(): EventType | "" => "", addEvent} />
  {/key}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">Save webhook</button>
  {/snippet}
</Dialog>

<style>
  fieldset {
    padding: 0;
    border: 0;
  }

  legend {
    padding: 0 0 6px;
  }

  .events {
    display: grid;
    grid-template-columns: repeat(3, minmax(0, 1fr));
    gap: 6px 12px;
  }
</style>
