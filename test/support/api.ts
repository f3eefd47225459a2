import { rmSync } from "node:fs";
import { bootstrap, createApi } from "@sluice/api";
import { Platform, readSettings } from "@sluice/platform";
import { startWorker } from "@sluice/worker";
import { freePort } from "../../apps/cli/src/local/ports.ts";
import { API_KEY, clientOf, DEPLOY_KEY } from "./client.ts";
import { freshDatabase } from "./database.ts";
import { scratchFolder } from "./product.ts";

/** The API, and on request a worker, inside the test's own process: quick to start, and open to inspection. */
export async function startApi(settings = {}, { worker = false } = {}) {
  const env = { BOOTSTRAP_DEPLOY_KEY: DEPLOY_KEY, BOOTSTRAP_API_KEY: API_KEY, LOG_LEVEL: "error", ...settings };
  env.POSTGRES_URL ??= await freshDatabase();
  const [port, dataDir] = [await freePort(), scratchFolder()];
  const platform = await Platform.open(readSettings({ ...env, PORT: String(port), DATA_DIR: dataDir }));
  const { adminLink } = await bootstrap(platform);
  const api = await createApi(platform);
  await api.server.listen({ host: "127.0.0.1", port });
  const running = worker ? await startWorker(platform) : null;
  const client = clientOf(`http://127.0.0.1:${port}`);
  let admin;
  return {
    ...client,
    env,
    platform,
    db: platform.db,
    nest: api.nest,
    routes: api.routes,
    adminLink,
    admin: () => (admin ??= client.signUp({ ticket: ticketIn(adminLink) })),
    async stop() {
      await running?.stop();
      await api.stop();
      await platform.close();
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}

export const ticketIn = (text: string) => /ticket=(\w+)/.exec(text)[1];
