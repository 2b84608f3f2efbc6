// Sends a person's answers to waiting requests, and keeps those that failed.
//
// An answer usually fails because its request has just ended, which also removes the request's card. So the
// error is kept here, and not in the card.

import { answer as answerRequest } from "../api/commands";
import { asCommandError } from "../api/errors";
import type { Answer, RequestView } from "../api/types";

const FAILURES_KEPT = 5;

interface FailedAnswer {
  agent: string;
  tool: string;
  message: string;
}

/** Newest first, until a person dismisses them or a later answer works. */
export const failedAnswers = $state<FailedAnswer[]>([]);

/** Whether the broker took it. */
export async function sendAnswer({ id, agent_name, tool }: RequestView, choice: Answer): Promise<boolean> {
  try {
    await answerRequest(id, choice);
    // An earlier failure would now read as if it were about this answer.
    failedAnswers.length = 0;
    return true;
  } catch (thrown) {
    failedAnswers.unshift({ agent: agent_name, tool, message: asCommandError(thrown).message });
    failedAnswers.splice(FAILURES_KEPT);
    return false;
  }
}
