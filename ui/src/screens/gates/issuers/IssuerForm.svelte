<!-- @component Trusts a new identity provider, or edits `issuer`. -->
<script lang="ts">
  import { saveIssuer } from "../../../api/commands";
  import type { Issuer } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import TextArea from "../../../components/TextArea.svelte";
  import TextField from "../../../components/TextField.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { fieldError, Mutation } from "../../../state/mutation.svelte";
  import { lines, list } from "../../../text/words";

  const KEYS = [
    { value: "jwks", label: "A JWKS URL" },
    { value: "pem", label: "A public key" },
  ] as const;

  const props: { issuer?: Issuer; onclose: () => void } = $props();
  // svelte-ignore state_referenced_locally (a form starts from the provider as it was when opened)
  const { issuer, onclose } = props;
  const mutation = new Mutation();
  /** The stored provider that a save replaces. */
  let shown = $state.raw(issuer);
  let form = $state(formOf(issuer));
  const newest = $derived(broker.issuers.find((other) => other.name === issuer?.name));

  function formOf(from: Issuer | undefined) {
    return {
      name: from?.name ?? "",
      keys: from?.public_key_pem ? ("pem" as const) : ("jwks" as const),
      jwks: from?.jwks_url ?? "",
      pem: from?.public_key_pem ?? "",
      gates: from?.gates.join(", ") ?? "",
      iss: from?.issuer ?? "",
      aud: from?.audience ?? "",
      subjects: from?.subjects?.join("\n") ?? "",
      claim: from?.edit_claim ?? "",
    };
  }

  function startAgain() {
    [shown, form] = [newest, formOf(newest)];
    mutation.clearError();
  }

  async function save() {
    const [name, keys] = [form.name.trim(), form.keys];
    if (!issuer && broker.issuers.some((other) => other.name === name))
      throw fieldError("name", `There is already a provider named ${name}.`);
    if (!form[keys].trim()) throw fieldError("value", "Its signatures cannot be checked without this.");
    await saveIssuer({
      name,
      shown: shown ? { version: shown.version ?? null } : null,
      gates: list(form.gates),
      jwks_url: keys === "jwks" ? form.jwks.trim() : null,
      public_key_pem: keys === "pem" ? form.pem.trim() : null,
      issuer: form.iss.trim() || null,
      audience: form.aud.trim() || null,
      // The broker keeps what is left out, so an emptied field is sent as empty.
      subjects: form.subjects.trim() || shown?.subjects ? lines(form.subjects) : null,
      edit_claim: form.claim.trim() || (shown?.edit_claim ? "" : null),
    });
    onclose();
  }
</script>

<Dialog
  wide
  title={issuer ? `Edit ${issuer.name}` : "Trust an identity provider"}
  lead="A JWT that it signed, and whose claims say edit, is an edit token at the gates you name."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  <div class="pair">
    <TextField
      label="Name"
      mono
      placeholder="company-sso"
      disabled={!!issuer}
      error={mutation.messageFor("name")}
      bind:value={form.name}
    />
    <TextField
      label="Trusted at gates"
      mono
      placeholder={broker.gates.map((gate) => gate.name).join(", ") || "flareinspect"}
      error={mutation.messageFor("gate")}
      bind:value={form.gates}
    />
  </div>
  <RadioGroup label="Check signatures with" options={KEYS} bind:value={form.keys} />
  {#if form.keys === "jwks"}
    <TextField
      label="JWKS URL"
      mono
      placeholder="https://example.com/.well-known/jwks.json"
      error={mutation.messageFor("value")}
      bind:value={form.jwks}
    />
  {:else}
    <TextArea
      label="Public key"
      rows={4}
      placeholder="-----BEGIN PUBLIC KEY-----"
      hint="RSA, P-256 or Ed25519, as PEM."
      error={mutation.messageFor("value")}
      bind:value={form.pem}
    />
  {/if}
  <div class="pair">
    <TextField label="Issuer (iss)" mono placeholder="any" bind:value={form.iss} />
    <TextField label="Audience (aud)" mono placeholder="any" bind:value={form.aud} />
  </div>
  <div class="pair">
    <TextArea
      label="Subjects (sub)"
      rows={2}
      placeholder="any"
      hint="One on each line, such as repo:acme/app:*. With none, anyone who uses this provider is trusted."
      error={mutation.messageFor("subjects")}
      bind:value={form.subjects}
    />
    <TextField
      label="Claim that says edit"
      mono
      placeholder="permission, scope or aud"
      error={mutation.messageFor("claim")}
      bind:value={form.claim}
    />
  </div>
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    {#if mutation.error && newest && newest.version !== shown?.version}
      <button type="button" class="button" onclick={startAgain}>Load the newer version</button>
    {/if}
    <button type="submit" class="button primary">{issuer ? "Save provider" : "Trust provider"}</button>
  {/snippet}
</Dialog>
