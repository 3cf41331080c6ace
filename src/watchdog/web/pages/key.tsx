import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PageConfig } from "../../page-config";
import { SubgraphClient } from "../../subgraph/client";
import { lookUpKey, parseKeyId, standingOf, type KeyReport, type KeyStanding } from "../../subgraph/key";
import { surveyIndexer } from "../../survey";
import { dateTime, keyAddress } from "../../wording";
import { IndexerTrouble, ShowMore } from "../parts/alerts";
import { Facts, Heading, HexLink, LogLabel, Section } from "../parts/facts";
import { Failure, Loaded } from "../parts/states";
import { REFRESH_MS, useLoad } from "../use-load";

export function KeyPage({ config, subject }: { config: PageConfig; subject: string }): VNode {
  const [text, setText] = useState(subject);
  const id = parseKeyId(subject);
  const submit = (event: Event): void => {
    event.preventDefault();
    location.hash = `#/key/${encodeURIComponent(text.trim())}`;
  };
  return (
    <>
      <Heading title="Look up a key">
        See which logs a key owns or signs for, and whether it was revoked.
      </Heading>
      <form class="lookup" onSubmit={submit}>
        <input
          aria-label="Address or key id"
          placeholder="0x… address or key id"
          autocomplete="off"
          spellcheck={false}
          required
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <button class="primary">Look up</button>
      </form>
      {id && <Lookup config={config} id={id} />}
      {subject && !id && (
        <Failure title="That is not a key">An address has 40 hex digits, and a key id has 64.</Failure>
      )}
    </>
  );
}

function Lookup({ config, id }: { config: PageConfig; id: string }): VNode {
  const load = useLoad(async (signal) => {
    const { indexer, alerts } = await surveyIndexer({ ...config, signal });
    const report = await lookUpKey(new SubgraphClient(config.subgraphUrl, signal), id, indexer.block);
    return { indexer, alerts, report };
  }, REFRESH_MS);
  return (
    <Loaded load={load} what="the key">
      {({ indexer, alerts, report }) => (
        <>
          <IndexerTrouble alerts={alerts} />
          <Report report={report} time={indexer.time} />
        </>
      )}
    </Loaded>
  );
}

const STANDINGS: Record<KeyStanding, [tone: string, title: string, text: string]> = {
  "revoked-by-self": ["critical", "Revoked", "It revoked itself, for everyone."],
  revoked: ["critical", "Revoked", "Every owner who appointed it has revoked it."],
  "revoked-by-some": [
    "warning",
    "Revoked by some",
    "Anyone can revoke any key, but only for their own logs.",
  ],
  standing: ["good", "Not revoked", "Neither the key nor an owner who appointed it has revoked it."],
  unknown: ["", "Unknown key", "It has not owned a log, been a log's signer or been revoked."],
};

function Report({ report, time }: { report: KeyReport; time: number }): VNode {
  const [tone, title, text] = STANDINGS[standingOf(report)];
  const [limit, setLimit] = useState(20);
  const { uses } = report;
  const revocations = report.revocations.toSorted((a, b) => Number(b.binding) - Number(a.binding));
  return (
    <>
      <div class={`callout verdict ${tone}`} role="status">
        <div>
          <h2>{title}</h2>
          <p>
            {text} As of {dateTime(time)}.
          </p>
        </div>
      </div>
      {uses.length > 0 && (
        <Section title="Logs">
          <ul class="card uses">
            {uses.slice(0, limit).map(({ log, role, revoked }) => (
              <li>
                <LogLabel log={log} />
                <span class={revoked ? "badge critical" : "badge"}>
                  {revoked ? `${role}, revoked` : role}
                </span>
              </li>
            ))}
          </ul>
        </Section>
      )}
      {revocations.length > 0 && (
        <Section title="Revocations">
          {revocations
            .slice(0, limit)
            .map(({ owner, binding, reason, timestamp, compromisedAt, successor }) => (
              <div class="card">
                <Facts
                  items={{
                    By: <HexLink to="key" hex={owner} />,
                    Effect: !binding && "It binds only this revoker, who never appointed the key",
                    When: dateTime(timestamp),
                    Reason: reason.toLowerCase(),
                    Compromised: compromisedAt && `${dateTime(compromisedAt)}, by the revoker's word`,
                    Successor: successor && <HexLink to="key" hex={keyAddress(successor) ?? successor} />,
                  }}
                />
              </div>
            ))}
        </Section>
      )}
      <ShowMore
        left={Math.max(uses.length, revocations.length) - limit}
        onClick={() => setLimit(limit + 50)}
      />
    </>
  );
}
