import type { Check, CheckStatus } from "../core/check";

/** Every command takes `--json`. */
export interface OutputOptions {
  json?: boolean;
}

export const EXIT = { ok: 0, rejected: 1, input: 2, pending: 3 } as const;

// oxlint-disable-next-line no-control-regex -- these are what must not reach a terminal
const CONTROLS = /[\u0000-\u0009\u000b-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;

function escape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Someone else's text on one line, so that it cannot pose as a line of ours. */
export function inline(text: string): string {
  return text.replace(CONTROLS, escape).replaceAll("\n", escape);
}

/** Prints lines on stdout, with terminal control characters made visible. */
export function print(...lines: string[]): void {
  process.stdout.write(`${lines.join("\n").replace(CONTROLS, escape)}\n`);
}

/** Prints progress on stderr. */
export function note(message: string): void {
  process.stderr.write(`${message.replace(CONTROLS, escape)}\n`);
}

export function warn(message: string): void {
  note(`warning: ${message}`);
}

/** Prints a command's result: `value` under `--json`, and otherwise the lines for people. */
export function report(options: OutputOptions, value: unknown, ...lines: string[]): void {
  if (!options.json) return print(...lines);
  print(JSON.stringify(value, (_, item: unknown) => (typeof item === "bigint" ? String(item) : item), 2));
}

/** Rows as lines with aligned columns. */
export function table(rows: (string | number)[][]): string[] {
  const cells = rows.map((row) => row.map((cell) => inline(String(cell))));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  return cells.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export function checkLines(checks: readonly Check[]): string[] {
  return table(checks.map(({ status, name, reason }) => [`  ${status}`, name, reason]));
}

/** Sets the exit code that a verdict stands for. */
export function exitWith(status: CheckStatus): void {
  process.exitCode = status === "verified" ? EXIT.ok : status === "invalid" ? EXIT.rejected : EXIT.pending;
}
