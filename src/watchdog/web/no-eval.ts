import { z } from "zod";

// Otherwise zod probes for `new Function`, which the page's policy forbids and reports.
z.config({ jitless: true });
