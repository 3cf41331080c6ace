/** `unchecked` means that a source was unreachable or not configured. */
export type CheckStatus = "verified" | "pending" | "unchecked" | "invalid";

/** One step of a verification, and why it ended as it did. */
export interface Check {
  name: string;
  status: CheckStatus;
  reason: string;
}

/** The worst status among `checks`. With no checks, nothing is verified. */
export function overallStatus(checks: readonly { status: CheckStatus }[]): CheckStatus {
  const worstFirst = ["invalid", "unchecked", "pending", "verified"] as const;
  return worstFirst.find((status) => checks.some((check) => check.status === status)) ?? "unchecked";
}
