// Where a key's value will stand. The broker says so only of a key that it has, and an older broker never does.

import type { GateStatus, SecretPlace } from "../../api/types";

const SCHEME = /^(bearer|basic|token)$/i;

export const referenceTo = (name: string) => `{{secret:${name}}}`;

/** The places in these gates that refer to the key `name`. */
export function placesIn(gates: GateStatus[], name: string): SecretPlace[] {
  return gates.flatMap((gate) => {
    const named = (noun: string, values: object = {}) =>
      Object.entries(values).map(([name, text]): [string, string] => [`${noun} ${name}`, text]);
    const texts: [string, string | undefined][] = [
      ...named("header", gate.headers),
      ...named("variable", gate.env),
      ...named("argument", gate.command),
      ["url", gate.url],
      ["token_value", gate.token_value],
      ["client_secret", gate.oauth?.client_secret],
    ];
    return texts.flatMap(([place, template]) =>
      template?.includes(referenceTo(name))
        ? { kind: "gate" as const, name: gate.name, place, template }
        : [],
    );
  });
}

/** Says where `value` would follow a scheme, if it starts with one itself. It quotes nothing of the value. */
export function doubledScheme(name: string, value: string, places: SecretPlace[]): string | undefined {
  const typed = /^(\S+)\s/.exec(value.trim())?.[1];
  if (!typed) return undefined;
  for (const { name: user, template } of places) {
    const scheme = /([^\s:=]+) +$/.exec(template?.split(referenceTo(name))[0] ?? "")?.[1] ?? "";
    if (scheme.toLowerCase() === typed.toLowerCase() || (SCHEME.test(scheme) && SCHEME.test(typed)))
      return `It starts with a scheme, and ${user} already puts “${scheme}” before it. Give the key alone.`;
  }
  return undefined;
}
