// Tests for what the window says of the two switches.

import { expect, test } from "vitest";
import type { Person, Remediation } from "../api/types";
import { whyOff } from "./switches";

const NOW = () => Date.parse("2030-01-01T12:00:00Z");
const [ON, OFF] = [{ enabled: true }, { enabled: false }];
const member = (remediation: Remediation) =>
  ({ id: "1", name: "dev", role: "member", remediation }) as Person;

test.each<[Remediation, Remediation, string | undefined, boolean | undefined]>([
  [ON, ON, undefined, undefined],
  [OFF, ON, "Remediation is off", false],
  [OFF, OFF, "Remediation is off", false],
  [{ ...ON, gates: ["other"] }, ON, "Remediation is off for this gate", false],
  [ON, OFF, "Your own switch is off", true],
  [ON, { ...ON, until: "2030-01-01T12:00:00Z" }, "Your own switch is off", true],
  [ON, { ...ON, gates: ["other"] }, "Your own switch is off for this gate", true],
])("a member, with the switches %j and %j", (main, own, cause, canTurnOn) => {
  const off = whyOff(main, NOW, "files", member(own), member(own));
  expect([off?.cause, off?.canTurnOn]).toEqual([cause, canTurnOn]);
});

test("a member's switch binds only what is theirs, and an admin can turn either on", () => {
  expect(whyOff(ON, NOW, "files", undefined, undefined)).toBeUndefined();
  expect(whyOff(ON, NOW, "files", member(OFF), undefined)).toEqual({
    cause: "The switch of dev is off",
    canTurnOn: true,
  });
  expect(whyOff(OFF, NOW, "files", member(ON), undefined)).toEqual({
    cause: "Remediation is off",
    canTurnOn: true,
  });
});
