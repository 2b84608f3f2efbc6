// Words for why a request ended with no answer of its own. The broker gives a clause of its audit event's sentence.

import type { RequestEnd } from "../../api/types";
import { lookUp } from "../../text/labels";

const LAPSES: Record<string, string> = {
  "nobody answered within 50 seconds": "Nobody answered in time",
  "the time for which it is kept ran out": "Nobody answered while it was kept",
  "its caller withdrew it": "The agent stopped waiting before anybody answered",
};

export function whyEnded(end: RequestEnd, cause: string): string {
  if (end === "covered") {
    if (cause.startsWith("the grant ")) return "It ran under a grant";
    return `It ran under ${cause.startsWith("the approval ") ? "another approval" : cause}`;
  }
  return lookUp(LAPSES, cause) ?? `Before anybody answered, ${cause}`;
}
