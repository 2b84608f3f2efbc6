// Which broker the window is connected to.

/** Switching brokers reloads the page, so no state of the last one is left. */
export const connection = $state({
  /** Null for this computer. */
  remote: null as string | null,
  /** It has apps, launch tokens, an audit trail and four levels of revocation, and nothing else. */
  isAgentWrit: false,
});
