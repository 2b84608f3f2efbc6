<!-- @component The settings for starting at login and for the tray. -->
<script lang="ts">
  import { desktopIntegration, startAtLogin } from "../../api/commands";
  import Badge from "../../components/Badge.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import SettingRow from "./SettingRow.svelte";

  const mutation = new Mutation();
  let changes = $state(0);
  const answer = createQuery(
    () => true,
    desktopIntegration,
    () => changes,
  );
  const found = $derived(answer.latest);

  const turn = (on: boolean) => mutation.run(() => startAtLogin(on).finally(() => changes++));
</script>

{#if found}
  <ul class="list">
    {#if found.starts_at_login !== null}
      <SettingRow>
        {#snippet title()}
          Start at login
          <Badge
            tone={found.starts_at_login ? "good" : "plain"}
            text={found.starts_at_login ? "On" : "Off"}
          />
        {/snippet}
        Agents find their gates without your opening Lanyard first.
        {#snippet actions()}
          <button type="button" class="button" onclick={() => turn(!found.starts_at_login)}>
            {found.starts_at_login ? "Stop starting at login" : "Start at login"}
          </button>
        {/snippet}
      </SettingRow>
    {/if}
    <SettingRow>
      {#snippet title()}
        Tray
        <Badge
          tone={found.tray_is_visible ? "good" : "plain"}
          text={found.tray_is_visible ? "Shown" : "None here"}
        />
      {/snippet}
      {found.tray_is_visible
        ? "Closing the window leaves this computer's broker running. Quit from the tray to stop it."
        : "This desktop shows no tray, so closing the window stops this computer's broker."}
    </SettingRow>
  </ul>
{/if}
<ErrorText message={mutation.messageFor() ?? answer.error} />
