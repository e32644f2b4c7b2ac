// The types of what the checked scripts take from common.js.

export interface Link {
  now_s(): number;
  send(message: unknown): void;
}

export function withToken(path: string, token?: string | null): string;
export function connect(
  path: string,
  changed: (topics: Record<string, unknown> | null) => void,
): Link;
export const SYMBOLS: string[];
export function patternClass(pattern: number): string;
