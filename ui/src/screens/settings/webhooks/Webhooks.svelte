<!-- @component The broker's webhooks, with their actions. -->
<script lang="ts">
  import { listWebhooks, removeWebhook, testWebhook } from "../../../api/commands";
  import type { Webhook } from "../../../api/types";
  import Badge from "../../../components/Badge.svelte";
  import ConfirmDialog from "../../../components/ConfirmDialog.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Toast from "../../../components/Toast.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { Mutation } from "../../../state/mutation.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { eventLabel } from "../../../text/events";
  import { dayAndTime } from "../../../text/time";
  import SettingRow from "../SettingRow.svelte";
  import WebhookForm from "./WebhookForm.svelte";

  const testing = new Mutation();
  let tested = $state.raw<Webhook>();
  let opened = $state.raw<{ to: "edit"; webhook?: Webhook } | { to: "remove"; webhook: Webhook }>();
  const onclose = () => (opened = undefined);
  const webhooks = createQuery(
    () => true,
    listWebhooks,
    () => [broker.activity, tested],
  );
  const failure = $derived(testing.messageFor() ?? tested?.last_error);

  function dismiss() {
    tested = testing.error = undefined;
  }

  async function test(name: string) {
    dismiss();
    tested = await testWebhook(name);
  }
</script>

<ErrorText message={webhooks.error} />
{#if webhooks.value === null}
  <p class="muted">This broker is too old to post to a webhook.</p>
{:else if webhooks.value}
  <ul class="list" aria-label="Webhooks">
    <SettingRow title="Tell a chat channel">
      A line for each event that you choose, with no arguments and no way to answer.
      {#snippet actions()}
        <button type="button" class="button" onclick={() => (opened = { to: "edit" })}>Add a webhook</button>
      {/snippet}
    </SettingRow>
    {#each webhooks.value as webhook (webhook.name)}
      {@const { name, host, events, last_error, last_tried_at } = webhook}
      <SettingRow>
        {#snippet title()}
          <span class="one-line">{name}</span>
          {#if last_error}
            <Badge tone="bad" text="Failing" />
          {:else if last_tried_at}
            <Badge tone="good" text="Working" />
          {/if}
        {/snippet}
        <code><Untrusted text={host} /></code> ·
        {events.map((type) => eventLabel(type, broker.hasPeople)).join(", ")}
        {#if last_error && last_tried_at}
          <span class="bad error">{dayAndTime(last_tried_at)}: <Untrusted text={last_error} /></span>
        {/if}
        {#snippet actions()}
          <button
            type="button"
            class="button"
            aria-label="Test {name}"
            disabled={testing.busy}
            onclick={() => testing.run(() => test(name))}
          >
            Test
          </button>
          <button
            type="button"
            class="button"
            aria-label="Edit {name}"
            onclick={() => (opened = { to: "edit", webhook })}
          >
            Edit
          </button>
          <button
            type="button"
            class="button bad"
            aria-label="Remove {name}"
            onclick={() => (opened = { to: "remove", webhook })}
          >
            Remove
          </button>
        {/snippet}
      </SettingRow>
    {/each}
  </ul>
{/if}

{#if opened?.to === "edit"}
  <WebhookForm saved={opened.webhook} taken={webhooks.value?.map(({ name }) => name) ?? []} {onclose} />
{:else if opened}
  {@const { name } = opened.webhook}
  <ConfirmDialog
    title="Remove {name}"
    lead="Lanyard forgets its URL, and posts nothing more there."
    verb="Remove webhook"
    work={() => removeWebhook(name)}
    {onclose}
  />
{:else if failure}
  <Toast tone="red" ondismiss={dismiss}
    ><p>The test failed: <Untrusted text={failure} /></p></Toast
  >
{:else if tested}
  <Toast tone="green" ondismiss={dismiss}>
    <p>
      <code><Untrusted text={tested.host} /></code> took the test message.
    </p>
  </Toast>
{/if}

<style>
  .error {
    display: block;
  }
</style>
