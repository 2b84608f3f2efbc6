<!-- @component The stored secrets, by name, with their actions. -->
<script lang="ts">
  import { removeSecret } from "../../../api/commands";
  import type { StoredSecret } from "../../../api/types";
  import ConfirmDialog from "../../../components/ConfirmDialog.svelte";
  import EmptyState from "../../../components/EmptyState.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { day } from "../../../text/time";
  import SecretForm from "./SecretForm.svelte";

  let replacing = $state<string>();
  let removing = $state.raw<StoredSecret>();
</script>

{#if broker.secrets.length > 0}
  <ul class="list">
    {#each broker.secrets as secret (secret.name)}
      {@const { name, used_by, updated_at } = secret}
      <li class="row">
        <div class="one-line">
          <code>{name}</code>
          <p class="hint one-line">
            {used_by.length > 0 ? `Used by ${used_by.join(", ")}` : "No gate uses it"} · stored
            {day(updated_at)}
          </p>
        </div>
        <button
          type="button"
          class="button push"
          aria-label="Replace {name}"
          onclick={() => (replacing = name)}
        >
          Replace
        </button>
        <button
          type="button"
          class="button bad"
          aria-label="Remove {name}"
          onclick={() => (removing = secret)}
        >
          Remove
        </button>
      </li>
    {/each}
  </ul>
  <p class="hint">
    A gate refers to one as <code>{"{{secret:NAME}}"}</code>. Its value is blanked from all that comes back.
  </p>
{:else}
  <EmptyState title="No secrets yet">
    <p class="muted">
      A secret is a real key, sealed in the vault. A gate adds it to the calls that it allows, and blanks it
      from all that comes back.
    </p>
  </EmptyState>
{/if}

{#if replacing}
  <SecretForm name={replacing} onclose={() => (replacing = undefined)} />
{:else if removing}
  {@const { name, used_by } = removing}
  <ConfirmDialog
    title="Remove {name}"
    lead="Lanyard keeps no copy. The key itself still works wherever it was issued."
    verb="Remove secret"
    work={() => removeSecret(name)}
    onclose={() => (removing = undefined)}
  >
    {#if used_by.length > 0}
      <p class="note red">Calls to {used_by.join(", ")} will fail until it is stored again.</p>
    {/if}
  </ConfirmDialog>
{/if}
