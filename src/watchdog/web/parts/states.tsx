import type { ComponentChildren, VNode } from "preact";
import type { Load } from "../use-load";

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="card empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

export function Loading({ label }: { label: string }): VNode {
  return (
    <div class="card loading" role="status">
      <p>{label}</p>
      <span />
      <span />
      <span />
    </div>
  );
}

export function Failure(props: { title: string; children: ComponentChildren; retry?: () => void }): VNode {
  return (
    <div class="callout critical" role="alert">
      <div>
        <strong>{props.title}</strong>
        <p>{props.children}</p>
      </div>
      {props.retry && <button onClick={props.retry}>Try again</button>}
    </div>
  );
}

/** Shows a value once it has loaded, and says so if it could not be loaded or kept fresh. */
export function Loaded<T>(props: { load: Load<T>; what: string; children: (value: T) => VNode }): VNode {
  const { value, error, retry } = props.load;
  const title = value ? "What you see may be out of date" : `Could not load ${props.what}`;
  return (
    <>
      {error && (
        <Failure title={title} retry={retry}>
          {error}
        </Failure>
      )}
      {value ? props.children(value) : !error && <Loading label={`Loading ${props.what}…`} />}
    </>
  );
}
