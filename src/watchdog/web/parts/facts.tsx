import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { LogName } from "../../subgraph/entities";
import { ago, dateTime, isoTime, shortHex, visible } from "../../wording";

/** A page's heading, which also names the tab. */
export function Heading({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  useEffect(() => {
    document.title = `${title} · TML Watchdog`;
  }, [title]);
  return (
    <div class="heading">
      <h1>{title}</h1>
      <p>{children}</p>
    </div>
  );
}

export function Section(props: {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section aria-label={props.title}>
      <div class="section-head">
        <h2>{props.title}</h2>
        {props.aside}
      </div>
      {props.children}
    </section>
  );
}

export function Figures({ items }: { items: [label: string, value: string, note: string][] }): VNode {
  return (
    <dl class="card figures">
      {items.map(([label, value, note]) => (
        <div>
          <dt>{label}</dt>
          <dd class="figure">{value}</dd>
          <dd class="muted">{note}</dd>
        </div>
      ))}
    </dl>
  );
}

/** Labelled values. Those that are absent are left out. */
export function Facts({ items }: { items: Record<string, ComponentChildren> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(items).map(
        ([label, value]) =>
          value && (
            <div>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function Ago({ time, now }: { time: number | null; now: number }): VNode {
  if (time === null) return <span class="muted">never</span>;
  return (
    <time dateTime={isoTime(time)} title={dateTime(time)}>
      {ago(time, now)}
    </time>
  );
}

export function HexLink({ to, hex }: { to: "log" | "key"; hex: string }): VNode {
  return (
    <a href={`#/${to}/${hex}`}>
      <code>{hex}</code>
    </a>
  );
}

/** A log's name, never without its owner. */
export function LogLabel({ log }: { log: Omit<LogName, "signer"> }): VNode {
  return (
    <span class="log-label">
      <a href={`#/log/${log.id}`}>
        <bdi>{visible(log.name)}</bdi>
      </a>
      <code class="muted" title={`Owner ${log.owner}`}>
        by {shortHex(log.owner)}
      </code>
    </span>
  );
}
