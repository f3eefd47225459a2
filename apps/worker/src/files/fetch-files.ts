import { FileError } from "@sluice/files";
import type { Jobs, Platform } from "@sluice/platform";
import type { Job, Worker } from "bullmq";
import { notifyWorkers } from "../cluster/membership.ts";
import { readFile } from "./deployment-files.ts";

const CONCURRENCY = 32;
const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 600_000;

/** Fetches the content of file data sources into the file store, for as long as their deployment wants it. */
export function fetchFiles(platform: Platform, signal: AbortSignal): Worker<Jobs["file"]> {
  const fetchOne = async ({ data, attemptsMade }: Job<Jobs["file"]>): Promise<void> => {
    const deployment = await platform.db.deployment.findUnique({ where: { id: data.deploymentId } });
    if (!deployment || deployment.paused || deployment.unusedSince) return;
    try {
      await readFile(platform.files.forMappings(deployment.tenantId), data, { signal });
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      const hopeless = error.code === "invalid" || error.code === "too-large";
      if (attemptsMade === 0 || hopeless) {
        const text = `A file data source's content ${hopeless ? "cannot be used" : "has not arrived yet"}: ${error.message}`;
        platform.logs.write({ tenant: deployment.tenantId, subgraphId: deployment.hash }, { level: "warning", text });
      }
      if (hopeless) return;
      throw error;
    }
    await notifyWorkers(platform, `${deployment.id}`);
  };
  return platform.queues.consume("file", fetchOne, {
    concurrency: CONCURRENCY,
    settings: { backoffStrategy: (attempts) => Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** (attempts - 1)) },
  });
}
