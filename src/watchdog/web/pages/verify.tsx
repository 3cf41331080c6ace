import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { chainLabel } from "../../../chain/network";
import type { CheckStatus } from "../../../core/check";
import type { PageConfig } from "../../page-config";
import { visible } from "../../wording";
import { Facts, Heading, HexLink, Section } from "../parts/facts";
import { Failure, Loading } from "../parts/states";
import { useLoad } from "../use-load";
import type { Checked } from "../verifier";

const OUTCOMES: Record<CheckStatus, { tone: string; sign: string; title: string; lead: string }> = {
  verified: { tone: "good", sign: "✓", title: "Verified", lead: "Every check passed." },
  invalid: {
    tone: "critical",
    sign: "✕",
    title: "Invalid",
    lead: "A check failed. Do not rely on this proof.",
  },
  pending: { tone: "warning", sign: "…", title: "Pending", lead: "An anchor is not final yet." },
  unchecked: { tone: "notice", sign: "?", title: "Unchecked", lead: "A source could not be asked." },
};

export function VerifyPage({ config }: { config: PageConfig }): VNode {
  const [chosen, setChosen] = useState<{ file: File; turn: number }>();
  const [dragging, setDragging] = useState(false);
  const choose = (file: File | undefined): void => {
    if (file) setChosen((earlier) => ({ file, turn: (earlier?.turn ?? 0) + 1 }));
  };
  // The whole window takes the drop, so that a near miss does not open the file in place of the page.
  useEffect(() => {
    const events = ["dragover", "dragleave", "drop"] as const;
    const drag = (event: DragEvent): void => {
      event.preventDefault();
      setDragging(event.type === "dragover");
      if (event.type === "drop") choose(event.dataTransfer?.files[0]);
    };
    events.forEach((name) => addEventListener(name, drag));
    return () => events.forEach((name) => removeEventListener(name, drag));
  }, []);
  const { network } = config;
  return (
    <>
      <Heading title="Verify a proof">
        Your browser does the checking. The file is not uploaded: only its hashes, ids and block numbers are
        looked up.
      </Heading>
      <label class={`drop ${dragging ? "dragging" : ""} ${chosen ? "used" : ""}`}>
        <input
          class="unseen"
          type="file"
          onChange={({ currentTarget }) => {
            choose(currentTarget.files?.[0]);
            currentTarget.value = "";
          }}
        />
        <strong>{chosen ? visible(chosen.file.name) : "Drop a proof file here"}</strong>
        <span class="muted">
          {chosen ? "Drop or choose another" : "or choose one. A vendor writes it with tml prove."}
        </span>
      </label>
      <div class="stack" aria-live="polite">
        {chosen && <Check key={chosen.turn} file={chosen.file} config={config} />}
      </div>
      <p class="as-of">
        {network ? (
          <>
            This page trusts the contract <code>{network.contracts.anchor}</code> on {chainLabel(network)},
            whatever a proof says.
          </>
        ) : (
          "This page was given no network file, so whatever needs a chain stays unchecked."
        )}{" "}
        To trust no one's page, run <code>tml verify</code> with your own network file.
      </p>
    </>
  );
}

function Check({ file, config }: { file: File; config: PageConfig }): VNode {
  const { value, error } = useLoad(async () => (await import("../verifier.js")).verifyFile(file, config));
  if (error) return <Failure title="This file could not be checked">{visible(error)}</Failure>;
  return value ? <Result {...value} /> : <Loading label="Checking the proof…" />;
}

function Result({ proof, verdict }: Checked): VNode {
  const { status, claim, checks, warnings, testChain, logId, anchor, model } = verdict;
  const { tone, title, lead } = OUTCOMES[status];
  return (
    <>
      <div class={`callout verdict ${tone}`}>
        <div>
          <h2>
            {title} {testChain && <span class="badge warning">On a test chain, which is no evidence</span>}
          </h2>
          <p>{lead}</p>
          <p>Its claim: {visible(claim)}</p>
        </div>
      </div>
      {warnings.map((warning) => (
        <p class="callout warning">{visible(warning)}</p>
      ))}
      <Section title="Checks">
        <ul class="card alerts checks">
          {checks.map((check) => (
            <li>
              <span class={`sign ${OUTCOMES[check.status].tone}`} role="img" aria-label={check.status}>
                {OUTCOMES[check.status].sign}
              </span>
              <div class="what">
                <strong>{check.name.replace(/^evm\b/, "EVM")}</strong>
                <p>{visible(check.reason)}</p>
              </div>
            </li>
          ))}
        </ul>
      </Section>
      {anchor && (
        <Section title="Found on chain">
          <div class="card">
            <Facts
              items={{
                Log: logId && <HexLink to="log" hex={logId} />,
                Publisher: <HexLink to="key" hex={anchor.publisher} />,
                Transaction: <code>{anchor.transaction}</code>,
                Model: model && <bdi>{visible(model.name)}</bdi>,
                Profile: model?.profile && <code>{model.profile.profileHash}</code>,
              }}
            />
          </div>
        </Section>
      )}
      {"record" in proof && (
        <details class="card">
          <summary>The record, as the file gives it</summary>
          <pre>{JSON.stringify(proof.record, null, 2).split("\n").map(visible).join("\n")}</pre>
        </details>
      )}
    </>
  );
}
