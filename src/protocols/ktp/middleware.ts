import type { IncomingMessage, ServerResponse } from "node:http";
import { UnavailableError } from "../../core/errors";
import type { Intent } from "./action";
import type { EnforcementPoint } from "./enforcement";
import { PROOF_SEPARATOR } from "./proof";
import { refusal } from "./verdict";

const PROOF_HEADER = "x-ktp-proof";

/**
 * Guards a Node or Express server. `classify` names the agent, as your own authentication knows it, and the
 * action. A proof may come in `X-KTP-Proof`. `next` runs only for a permit that is on disk: a failure is
 * answered here and never passed on, so `next` may be the handler itself.
 *
 * @example
 * const guard = ktpMiddleware(point, (request) => ({ agent: agentOf(request), action: "write.modify" }));
 * createServer((request, response) => guard(request, response, () => handle(request, response)));
 */
export function ktpMiddleware<Request extends IncomingMessage>(
  point: EnforcementPoint,
  classify: (request: Request) => Intent | Promise<Intent>,
  { onError }: { onError?: (error: unknown) => void } = {},
): (request: Request, response: ServerResponse, next: () => void) => Promise<void> {
  return async (request, response, next) => {
    let verdict;
    try {
      verdict = await point.authorize(await classify(request), request.headers[PROOF_HEADER]?.toString());
    } catch (error) {
      verdict = refusal(
        new UnavailableError("ENFORCEMENT_FAILED", "the request could not be judged or logged"),
      );
      onError?.(error);
    }
    const { denial, proofs } = verdict;
    // Another handler, such as a timeout's, has answered in the meantime, so the action must not run.
    if (response.headersSent) return;
    if (denial) {
      const headers = { ...denial.headers, "Content-Type": "application/json", "Cache-Control": "no-store" };
      return void response.writeHead(denial.status, headers).end(JSON.stringify(denial.body));
    }
    response.setHeader(PROOF_HEADER, proofs.join(PROOF_SEPARATOR));
    next();
  };
}
