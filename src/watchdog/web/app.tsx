import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { chainLabel, isTestChain } from "../../chain/network";
import type { PageConfig } from "../page-config";
import { KeyPage } from "./pages/key";
import { LogPage } from "./pages/log";
import { OverviewPage } from "./pages/overview";
import { VerifyPage } from "./pages/verify";
import { Empty, Loaded } from "./parts/states";
import { loadConfig } from "./settings";
import { useLoad } from "./use-load";

const TABS = [
  { label: "Logs", href: "#/", sections: ["", "log"] },
  { label: "Keys", href: "#/key", sections: ["key"] },
  { label: "Verify", href: "#/verify", sections: ["verify"] },
];

export function App(): VNode {
  const config = useLoad(loadConfig);
  const [hash, setHash] = useState(location.hash);
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    const follow = (): void => {
      setHash(location.hash);
      main.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
    };
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [, section = "", subject = ""] = hash.split("/");
  const network = config.value?.network;
  return (
    <>
      <button class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header class="masthead">
        {network && isTestChain(network) && (
          <p class="test-chain">
            <strong>Not evidence.</strong> This is {chainLabel(network)}.
          </p>
        )}
        <div class="bar">
          <a class="brand" href="#/" aria-label="TML Watchdog">
            <img src="icon.svg" alt="" width="30" height="30" />
            <span>
              <span class="wide">TML </span>Watchdog
            </span>
          </a>
          <nav aria-label="Sections">
            {TABS.map(({ label, href, sections }) => (
              <a href={href} aria-current={sections.includes(section) ? "page" : undefined}>
                {label}
              </a>
            ))}
          </nav>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <Loaded load={config} what="the page's settings">
          {(value) => <Page key={hash} config={value} section={section} subject={subject} />}
        </Loaded>
      </main>
      <footer>
        Counts are each vendor's signed claims, as indexed from {network ? chainLabel(network) : "the chain"}.
        An alert is a reason to ask, not a finding. Times are in UTC.
      </footer>
    </>
  );
}

function Page({ config, section, subject }: { config: PageConfig; section: string; subject: string }): VNode {
  if (section === "") return <OverviewPage config={config} />;
  if (section === "log" && /^0x[0-9a-f]{64}$/i.test(subject)) return <LogPage config={config} id={subject} />;
  if (section === "key") return <KeyPage config={config} subject={subject} />;
  if (section === "verify") return <VerifyPage config={config} />;
  return (
    <Empty title="No such page">
      <a href="#/">See all logs</a>
    </Empty>
  );
}
