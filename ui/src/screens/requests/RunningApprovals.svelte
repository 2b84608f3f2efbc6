<!-- @component The approvals that can still be used, each with Revoke. -->
<script lang="ts">
  import RevocationFailure from "../../components/revoking/RevocationFailure.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { usage } from "../../state/chain/content";
  import { Revoking } from "../../state/revoking.svelte";
  import { madeByPeople, type TreeNode } from "../../state/tree";
  import { timeLeft } from "../../text/clock";

  const revoking = new Revoking();
  const approvals = $derived(madeByPeople(broker.tree).filter(isRunning));

  function isRunning({ state, credential: { kind, uses, max_uses } }: TreeNode): boolean {
    return kind === "approval" && state === "live" && (max_uses === null || uses < max_uses);
  }

  function onRevoke({ detail }: MouseEvent, target: string) {
    // The second click of a double click would land on the row that has moved up.
    if (detail <= 1) revoking.revoke({ level: "token", target });
  }
</script>

{#if approvals.length > 0}
  <section class="stack tight">
    <h2 class="caption">Running approvals</h2>
    <ul class="list" aria-label="Running approvals">
      {#each approvals as { credential } (credential.id)}
        <li class={["row", { ruled: credential.rules }]}>
          <strong class="one-line"><Untrusted text={credential.name} /></strong>
          {#each credential.scope as scope (scope)}
            <ScopeChip name={scope} />
          {/each}
          <span class="muted figures push">
            {credential.max_uses === 1 ? "One exact call" : usage(credential)} ·
            {timeLeft(credential.expires)} left
          </span>
          {#if broker.may.grant}
            <button type="button" class="button bad" onclick={(event) => onRevoke(event, credential.id)}>
              Revoke
            </button>
          {/if}
          {#if credential.rules}
            <div class="rules"><RuleList rules={credential.rules} /></div>
          {/if}
        </li>
      {/each}
    </ul>
    <RevocationFailure {revoking} />
  </section>
{/if}

<style>
  .ruled {
    flex-wrap: wrap;
  }

  .rules {
    width: 100%;
    min-height: 1.5em;
  }

  section {
    margin-top: 8px;
  }

  li {
    gap: 12px;
    padding: 6px 16px;
  }

  .push {
    flex: none;
  }
</style>
