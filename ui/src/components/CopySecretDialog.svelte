<!-- @component The last step of making any secret. Rust holds it and copies it; this page sees only a mask. -->
<script lang="ts">
  import { onDestroy, type Snippet } from "svelte";
  import { copyHeldSecret, forgetHeldSecret } from "../api/commands";
  import type { HeldSecret, SnippetFormat } from "../api/types";
  import { createQuery } from "../state/query.svelte";
  import { now } from "../text/clock";
  import { timeOfDay } from "../text/time";
  import Dialog from "./Dialog.svelte";
  import ErrorText from "./ErrorText.svelte";
  import RadioGroup from "./RadioGroup.svelte";

  interface Props {
    held: HeldSecret;
    noun: string;
    wide?: boolean;
    onclose: () => void;
    children: Snippet;
    extraActions?: Snippet;
  }

  const { held, noun, wide = false, onclose, children, extraActions }: Props = $props();
  let format = $state<SnippetFormat>("bare");
  let copies = $state(0);
  const copied = createQuery(
    () => format,
    copyHeldSecret,
    () => copies,
  );
  const isOnClipboard = $derived(!!copied.latest && Date.parse(copied.latest.clears_at) > now());
  const options = $derived.by(() => {
    const bare = noun.endsWith("token") ? "Token" : "Secret";
    const labels = {
      bare,
      shell: "Shell",
      power_shell: "PowerShell",
      mcp_config: "MCP config",
      curl: "curl",
      boto3: "boto3",
      aws_cli: "AWS CLI",
      rclone: "rclone",
    };
    return held.formats.map((value) => ({ value, label: labels[value] }));
  });

  const [title, status] = $derived.by(() => {
    if (copied.error) return ["Made, but not copied", "Try copying again."];
    if (!copied.latest) return ["Copying…", "One moment."];
    if (!isOnClipboard) return ["Cleared from the clipboard", "You can copy it again."];
    return ["Copied", `The clipboard clears at ${timeOfDay(copied.latest.clears_at)}.`];
  });

  /** The second half of the double click that made the secret can land here. */
  function finish({ detail }: MouseEvent) {
    if (detail < 2) onclose();
  }

  onDestroy(forgetHeldSecret);
</script>

<!-- The secret is gone once this closes, so a second Enter only copies it again. -->
<Dialog {wide} {title} lead={status} done={isOnClipboard} onsubmit={() => copies++} {onclose}>
  <div class="stack tight">
    <RadioGroup label="Copy as" {options} bind:value={format} />
    <div class={["masked", { wide, snippet: format !== "bare" }]}>
      <!-- svelte-ignore a11y_no_noninteractive_tabindex (a long snippet scrolls) -->
      <code tabindex={format === "bare" ? undefined : 0}>{copied.latest?.masked}</code>
      <button type="submit" class="link" data-first>Copy again</button>
    </div>
    <ErrorText message={copied.error} />
    <p class="muted">The {noun} is never shown, and cannot be copied once this closes.</p>
  </div>
  {@render children()}
  {#snippet actions()}
    {@render extraActions?.()}
    <button type="button" class="button primary" disabled={!copied.latest && !copied.error} onclick={finish}>
      {copied.error ? "Close without it" : "Done"}
    </button>
  {/snippet}
</Dialog>

<style>
  .masked {
    /* The text arrives late, so it must not set the height. */
    height: 38px;
    display: flex;
    gap: 8px;
    padding: 8px 10px;
    border: 1px solid var(--line);
    border-radius: 7px;
  }

  .snippet {
    height: 130px;
  }

  .snippet.wide {
    height: 240px;
  }

  code {
    flex: 1;
    overflow-y: auto;
    font-size: 11.5px;
    white-space: pre-wrap;
    overflow-wrap: anywhere;
  }

  .link {
    align-self: flex-start;
    white-space: nowrap;
  }

  p {
    font-size: 12px;
  }
</style>
