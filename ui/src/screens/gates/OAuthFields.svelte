<!-- @component The OAuth client that a gate signs in as, for a provider that does not register one by itself. -->
<script lang="ts">
  import TextField from "../../components/TextField.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import { type OAuthDraft, secretsIn } from "./draft";

  let { client = $bindable(), mutation }: { client: OAuthDraft; mutation: Mutation } = $props();
</script>

<div class="pair">
  <TextField
    label="OAuth client id"
    mono
    placeholder="Lanyard registers one"
    error={mutation.messageFor("client_id")}
    bind:value={client.id}
  />
  <TextField
    label="OAuth client secret"
    mono
    type={secretsIn(client.secret).length > 0 ? "text" : "password"}
    placeholder="none"
    error={mutation.messageFor("secret")}
    bind:value={client.secret}
  />
  <TextField label="OAuth scopes" mono placeholder="those that the server names" bind:value={client.scopes} />
  <TextField
    label="OAuth redirect URL"
    mono
    placeholder="any free loopback port"
    error={mutation.messageFor("redirect_uri")}
    bind:value={client.redirectUri}
  />
</div>
