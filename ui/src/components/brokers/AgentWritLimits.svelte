<!-- @component Lists what an AgentWrit broker cannot do. -->
<script lang="ts">
  const LIMITS = {
    "No cascade": "Revoking a token, lowering a ceiling or deregistering an app ends nothing below it.",
    "No preview": "The broker cannot say beforehand what a revocation would end.",
    "Rebuilt chain":
      'It is read from the audit trail, which does not tell an agent\'s name or launch token, or when a delegate expires. A delegate is drawn as live for a day, unless it is revoked. Where an ending fits several tokens, each says "unknown".',
    "No record": "It keeps no record of calls, and posts to no webhook.",
    "Not there":
      "Remediation, edit tokens, gates, storage, inspecting tokens, verifying the trail, key rotation and backups.",
  };
</script>

<dl class="facts">
  {#each Object.entries(LIMITS) as [name, meaning] (name)}
    <dt>{name}</dt>
    <dd>{meaning}</dd>
  {/each}
</dl>

<style>
  dl {
    gap: 8px 16px;
  }

  dt {
    color: var(--text);
    font-weight: 620;
  }
</style>
