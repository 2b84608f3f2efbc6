<!-- @component The Keys screen: every stored key, with those that need attention first. -->
<script lang="ts">
  import { probeSecret, storedSecrets } from "../../api/commands";
  import type { StoredSecret } from "../../api/types";
  import EmptyState from "../../components/EmptyState.svelte";
  import KeyForm from "../../components/keys/KeyForm.svelte";
  import Screen from "../../components/Screen.svelte";
  import Toast from "../../components/Toast.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { byAttention } from "../../state/keys/standing";
  import { Mutation } from "../../state/mutation.svelte";
  import ImportEnvFile from "./import/ImportEnvFile.svelte";
  import KeyCard, { type KeyAction } from "./KeyCard.svelte";
  import KeyCredentials from "./KeyCredentials.svelte";
  import KeyDetails from "./KeyDetails.svelte";
  import RemoveKey from "./RemoveKey.svelte";
  import RollBack from "./RollBack.svelte";

  let opened = $state.raw<{ action: "add" | "import" } | { action: KeyAction; key: StoredSecret }>();
  /** The key whose test is running, or has its result shown. */
  let tested = $state.raw<StoredSecret>();
  const testing = new Mutation();
  const onclose = () => (opened = undefined);

  function open(action: KeyAction, key: StoredSecret) {
    opened = { action, key };
    // A test's result may be about a value that is now replaced.
    if (!testing.busy) tested = undefined;
  }

  function test(key: StoredSecret) {
    testing.run(async () => {
      tested = key;
      try {
        await probeSecret(key.name);
      } finally {
        broker.apply({ type: "secrets", secrets: await storedSecrets() });
      }
    });
  }
</script>

<Screen title="Keys" lead="The real keys that gates add to the calls that they allow.">
  {#snippet actions()}
    {#if broker.understands("SecretValue.releasable")}
      <button type="button" class="button" onclick={() => (opened = { action: "import" })}>
        Import a .env file…
      </button>
    {/if}
    <button type="button" class="button" onclick={() => (opened = { action: "add" })}>Add a key</button>
  {/snippet}
  {#each byAttention(broker.secrets) as key (key.name)}
    <KeyCard
      {key}
      testing={testing.busy ? tested?.name : undefined}
      ontest={() => test(key)}
      act={(action) => open(action, key)}
    />
  {:else}
    <EmptyState title="No keys yet">
      <p class="muted">
        A key is encrypted in the vault. A gate refers to it as <code>{"{{secret:NAME}}"}</code>, adds it to
        the calls that it allows, and blanks it from all that comes back.
      </p>
    </EmptyState>
  {/each}
</Screen>

{#if tested && !testing.busy}
  <Toast tone={testing.error ? "red" : "green"} ondismiss={() => (tested = undefined)}>
    {#if testing.error}
      The test of {tested.name} did not pass: <Untrusted text={testing.error.message} />
    {:else if tested.probed_by.length > 0}
      {tested.name} passed the probe of {tested.probed_by.join(", ")}.
    {:else}
      The command of {tested.name} gave a value. No gate has a probe to try it with.
    {/if}
  </Toast>
{/if}

{#if opened?.action === "add"}
  <KeyForm {onclose} />
{:else if opened?.action === "import"}
  <ImportEnvFile {onclose} />
{:else if opened?.action === "replace"}
  <KeyForm name={opened.key.name} {onclose} />
{:else if opened?.action === "details"}
  <KeyDetails key={opened.key} {onclose} />
{:else if opened?.action === "credentials"}
  {@const key = opened.key}
  <KeyCredentials {key} onreplace={() => (opened = { action: "replace", key })} {onclose} />
{:else if opened?.action === "roll_back"}
  <RollBack key={opened.key} {onclose} />
{:else if opened?.action === "remove"}
  <RemoveKey key={opened.key} {onclose} />
{/if}
