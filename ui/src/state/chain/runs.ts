// Words for a run with a proxy, and the gate that is offered for a host that it refused.

import type { GateStatus, RefusedHost, RunMode, RunReport } from "../../api/types";
import { lookUp } from "../../text/labels";

const MODES: Record<RunMode, string> = { proxy: "proxied", sandbox: "sandboxed" };
const LONGEST_GATE_NAME = 64;

/** What the form for a new gate starts from. */
export interface GateOffer {
  name: string;
  url: string;
}

/** The broker cannot check how a run confines its command, so this is always given as the run's word. */
export function confinement({ mode }: RunReport): string {
  return `Says it is ${lookUp(MODES, mode) ?? `run as “${mode}”`}`;
}

/** Without the port of HTTPS. */
export function hostAndPort({ host, port }: RefusedHost): string {
  return `${host.includes(":") ? `[${host}]` : host}${port === 443 ? "" : `:${port}`}`;
}

/**
 * Undefined for what is no host, such as `(withheld)`. An agent chose the host, so the name spells out all of it:
 * `github.com.example.net` must not become a gate named `github`.
 */
export function gateOffer(refused: RefusedHost): GateOffer | undefined {
  const { host, port } = refused;
  if (!/^([\w.-]+|[\da-f.:]+)$/.test(host)) return undefined;
  const url = port === 80 ? `http://${hostAndPort({ host, port: 443 })}` : `https://${hostAndPort(refused)}`;
  const name = host
    .replace(/[^a-z\d]+/g, "-")
    .slice(-LONGEST_GATE_NAME)
    .replace(/^-|-$/g, "");
  return originOf(url) ? { name, url } : undefined;
}

/** An HTTP gate that stands in front of the host by now. */
export function gateFor({ host, port }: RefusedHost, gates: GateStatus[]): GateStatus | undefined {
  const address = `${hostAndPort({ host, port: 443 })}:${port}`;
  const origins = ["http", "https"].flatMap((scheme) => originOf(`${scheme}://${address}`) ?? []);
  return gates.find(({ kind, url = "" }) => kind === "http" && origins.includes(originOf(url) ?? ""));
}

function originOf(url: string): string | undefined {
  try {
    return new URL(url).origin;
  } catch {
    return undefined;
  }
}
