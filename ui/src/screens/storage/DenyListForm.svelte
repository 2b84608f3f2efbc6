<!-- @component Sets the outside deny-list's URL and headers, and how often it is polled. -->
<script lang="ts">
  import { setDenyList } from "../../api/commands";
  import type { DenyListStatus } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import TextArea from "../../components/TextArea.svelte";
  import TextField from "../../components/TextField.svelte";
  import { fieldError, Mutation } from "../../state/mutation.svelte";

  const { feed, onclose }: { feed: DenyListStatus | null; onclose: () => void } = $props();
  const mutation = new Mutation();
  // svelte-ignore state_referenced_locally (a form starts from the feed as it was when opened)
  const form = $state({ endpoint: feed?.endpoint ?? "", seconds: String(feed?.refresh_seconds ?? 30) });
  let headers = $state("");
  const headersHint = $derived(
    feed?.header_names
      ? `It has ${feed.header_names.join(", ")}. Leave this empty to keep them. With a new URL, give them again.`
      : "One Name: value on each line. They are encrypted in the vault, and may hold {{secret:NAME}}.",
  );

  async function save() {
    if (!/^[1-9]\d{0,8}$/.test(form.seconds.trim()))
      throw fieldError("timeout", "Give a whole number of seconds, such as 30.");
    await setDenyList(form.endpoint.trim(), Number(form.seconds), headers);
    onclose();
  }
</script>

<Dialog
  title="Poll an outside deny-list"
  lead="While it does not answer, fenced tokens can read but not write."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  <TextField
    label="Feed URL"
    mono
    placeholder="https://example.com/revoked"
    hint={feed
      ? "If the URL had a query, type that again: it is never shown."
      : 'It answers with {"jtis": […]} or {"revoked": […]}.'}
    error={mutation.messageFor("url")}
    bind:value={form.endpoint}
  />
  <TextArea
    label="Headers (optional)"
    rows={2}
    concealed
    hint={headersHint}
    error={mutation.messageFor("headers")}
    bind:value={headers}
  />
  <TextField
    label="Seconds between polls"
    inputmode="numeric"
    error={mutation.messageFor("timeout")}
    bind:value={form.seconds}
  />
  {#snippet actions()}
    <button type="button" class="button" disabled={mutation.busy} onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">{mutation.busy ? "Polling…" : "Save and poll"}</button>
  {/snippet}
</Dialog>
