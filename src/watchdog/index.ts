/** Watching vendors through the subgraph: alerts, once or for good, and the web page. */
export type { Listener } from "../io/listen";
export type { Alert, AlertKind, Severity } from "./alerts/alert";
export type { Thresholds } from "./alerts/judge";
export { servePage, type ServeOptions } from "./serve";
export { exportPage, type PageOptions } from "./site";
export type { WatchedLog } from "./subgraph/entities";
export { surveyLogs, type Survey, type SurveyOptions } from "./survey";
export { watchLogs, type Round, type WatchOptions } from "./watch";
