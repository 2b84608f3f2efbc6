<!-- @component Replaces the switch in the header on an AgentWrit broker, and lists that broker's limits. -->
<script lang="ts">
  import AgentWritLimits from "../components/brokers/AgentWritLimits.svelte";
  import Icon from "../components/Icon.svelte";
  import Menu from "../components/Menu.svelte";
</script>

<div class="push">
  <Menu opens="down">
    {#snippet label()}
      <span class="row summary"
        ><strong>AgentWrit broker</strong> no preview, no cascade <Icon name="down" /></span
      >
    {/snippet}
    <div class="limits"><AgentWritLimits /></div>
  </Menu>
</div>

<style>
  .summary {
    gap: 6px;
    height: 32px;
    padding: 0 10px 0 14px;
    border-radius: 16px;
    background: var(--sunken);
    color: var(--muted);
    white-space: nowrap;
  }

  strong {
    color: var(--text);
  }

  .limits {
    width: 460px;
    padding: 10px 12px;
  }
</style>
