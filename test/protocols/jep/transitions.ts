/**
 * One table for the JEP state machine and the delegation registry. A row is a history that starts with A's
 * judgment. Each step is an action and who signs it; `wait` passes an offer's deadline. G and H are the governors,
 * who must both agree, and X is a stranger. A step that starts with `!` must be refused, and change nothing.
 * At the end, the newest delegation has the row's state in each, and its delegatee has authority or not.
 */
export const TRANSITIONS: [history: string, jep: string, registry: string, authority: boolean][] = [
  ["propose A B", "DELEGATING", "proposed", false],
  ["propose A B, accept B", "DELEGATED", "active", true],
  ["propose A B, !accept X, !accept A", "DELEGATING", "proposed", false],
  ["!propose A A, propose A B, accept B, !accept B", "DELEGATED", "active", true],
  ["propose A B, wait, !accept B, !cancel A", "ACTIVE", "timed-out", false],
  ["propose A B, !cancel X, cancel A, !accept B", "ACTIVE", "cancelled", false],
  ["propose A B, cancel B", "ACTIVE", "cancelled", false],
  ["propose A B, !archive A B", "DELEGATING", "proposed", false],
  ["propose A B, withdraw A, !accept B", "DELEGATING", "proposed", false],
  ["propose A B, accept B, !cancel A", "DELEGATED", "active", true],
  ["propose A B, accept B, !archive A, !archive X", "DELEGATED", "active", true],
  ["propose A B, accept B, !archive B", "DELEGATED", "active", true],
  ["propose A B, accept B, archive A B, !withdraw A, !propose B C", "TERMINATED_ARCHIVED", "archived", false],
  ["propose A B, accept B, erase B A, !archive A B", "TERMINATED_ERASED", "erased", false],
  ["propose A B, accept B, !withdraw X, withdraw A, !withdraw B, !propose B C", "DELEGATED", "active", false],
  ["propose A B, accept B, withdraw B, archive A B", "TERMINATED_ARCHIVED", "archived", false],
  ["propose A B, accept B, !propose X C, propose B C, accept C", "DELEGATED", "active", true],
  ["propose A B, accept B, propose B C, accept C, withdraw A", "DELEGATED", "active", false],
  [
    "propose A B, accept B, propose B C, accept C, !archive A C, archive B C",
    "TERMINATED_ARCHIVED",
    "archived",
    false,
  ],
  ["propose A B, accept B, !dispute X, !continue G H", "DELEGATED", "active", true],
  ["propose A B, accept B, dispute B, !archive A B, !propose B C", "DISPUTED_FROZEN", "frozen", false],
  ["propose A B, accept B, dispute G, !continue A B, !continue G", "DISPUTED_FROZEN", "frozen", false],
  ["propose A B, accept B, dispute A, continue G H", "RESOLVED_CONTINUE", "active", true],
  ["propose A B, accept B, dispute A, withdraw A, continue H G", "RESOLVED_CONTINUE", "active", false],
  [
    "propose A B, accept B, dispute A, continue G H, dispute B, invalidate G H",
    "RESOLVED_INVALID",
    "invalidated",
    false,
  ],
  [
    "propose A B, accept B, dispute A, invalidate G H, !archive A B, !propose B C",
    "RESOLVED_INVALID",
    "invalidated",
    false,
  ],
];
