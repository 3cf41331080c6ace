import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../core/errors";

/** With neither `value` nor `error` it is loading. With both, `value` is the last one that could be read. */
export interface Load<T> {
  value?: T;
  error?: string;
  retry: () => void;
}

export const REFRESH_MS = 20_000;

/** Loads a value, and loads it again every `refreshMs` while the tab is in view. Key the component by its subject. */
export function useLoad<T>(load: (signal: AbortSignal) => Promise<T>, refreshMs?: number): Load<T> {
  const [state, setState] = useState<Omit<Load<T>, "retry">>({});
  const [attempt, setAttempt] = useState(0);
  useEffect(() => {
    const abort = new AbortController();
    const { signal } = abort;
    let timer: number | undefined;
    const run = async (first: boolean): Promise<void> => {
      try {
        if (first || !document.hidden) {
          const value = await load(signal);
          if (!signal.aborted) setState({ value });
        }
      } catch (error) {
        if (!signal.aborted) setState(({ value }) => ({ value, error: messageOf(error) }));
      }
      if (refreshMs && !signal.aborted) timer = window.setTimeout(() => void run(false), refreshMs);
    };
    void run(true);
    return () => {
      abort.abort();
      clearTimeout(timer);
    };
  }, [attempt]);
  const retry = (): void => {
    setState(({ value }) => ({ value }));
    setAttempt(attempt + 1);
  };
  return { ...state, retry };
}
