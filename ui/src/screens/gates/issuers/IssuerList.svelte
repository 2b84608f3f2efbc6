<!-- @component The trusted identity providers, with their actions. -->
<script lang="ts">
  import { removeIssuer } from "../../../api/commands";
  import type { Issuer } from "../../../api/types";
  import ConfirmDialog from "../../../components/ConfirmDialog.svelte";
  import EmptyState from "../../../components/EmptyState.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import IssuerForm from "./IssuerForm.svelte";
  import KeysCheck from "./KeysCheck.svelte";

  let editing = $state.raw<Issuer>();
  let removing = $state<string>();
</script>

{#snippet fact(label: string, text: string | undefined, otherwise: string)}
  <dt>{label}</dt>
  <dd>
    {#if text}
      <code><Untrusted {text} /></code>
    {:else}
      {otherwise}
    {/if}
  </dd>
{/snippet}

{#each broker.issuers as issuer (issuer.name)}
  <article class="panel stack" aria-label={issuer.name}>
    <h2 class="one-line">{issuer.name}</h2>
    <dl class="facts">
      {@render fact("Trusted at", issuer.gates.join(", "), "No gate")}
      {@render fact("Keys", issuer.jwks_url, "One public key")}
      {@render fact("Issuer", issuer.issuer, "Any")}
      {@render fact("Audience", issuer.audience, "Any")}
      {@render fact("Subjects", issuer.subjects?.join("  "), "Any")}
      {@render fact("Says edit in", issuer.edit_claim, "permission, scope or aud")}
    </dl>
    {#if issuer.jwks_url}
      <KeysCheck {issuer} />
    {/if}
    {#each issuer.gates.filter((name) => !broker.gate(name)) as name, index (index)}
      <ErrorText
        warning
        message="No gate is named {name}. Unless a tool asks the broker under that name, correct it."
      />
    {/each}
    {#if !issuer.subjects}
      <ErrorText
        warning
        message="It is trusted for every subject. If others use this provider too, their tokens can edit here."
      />
    {/if}
    <div class="row">
      <button type="button" class="button" onclick={() => (editing = issuer)}>Edit</button>
      <button type="button" class="button bad push" onclick={() => (removing = issuer.name)}>Remove</button>
    </div>
  </article>
{:else}
  <EmptyState title="No identity providers">
    <p class="muted">
      Lanyard's own edit tokens need none. Trust a provider if its JWTs should be edit tokens too. Their
      signatures are checked.
    </p>
  </EmptyState>
{/each}

{#if editing}
  <IssuerForm issuer={editing} onclose={() => (editing = undefined)} />
{:else if removing}
  {@const name = removing}
  <ConfirmDialog
    title="Stop trusting {name}"
    lead="Its JWTs are refused from the next call on."
    verb="Remove provider"
    work={() => removeIssuer(name)}
    onclose={() => (removing = undefined)}
  />
{/if}
