<!-- @component Copies a person's new secret, and says how they sign in with it. -->
<script lang="ts">
  import type { HeldSecret } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import Untrusted from "../../components/Untrusted.svelte";

  const { held, name, url, onclose }: { held: HeldSecret; name: string; url: string; onclose: () => void } =
    $props();
  const isLocal = $derived(/^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname));
</script>

<CopySecretDialog {held} noun="secret" {onclose}>
  <p class="note">
    It is for <strong><Untrusted text={name} /></strong> alone. In their window they add a remote broker, with
    <code><Untrusted text={url} /></code> and this as its admin secret.
    {isLocal ? "That address works only on this computer." : ""}
  </p>
</CopySecretDialog>
