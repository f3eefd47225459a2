import { chmodSync, readFileSync, rmSync } from "node:fs";
import { randomInt } from "node:crypto";
import { createServer } from "node:net";
import { join } from "node:path";
import { Redis } from "ioredis";
import pg from "pg";
import { vi } from "vitest";
import { startPostgres } from "../../apps/cli/src/local/embedded-postgres.ts";
import { spawnOwned } from "../../apps/cli/src/local/owned-process.ts";

import { scratchFolder, startProduct } from "../support/product.ts";

/** Retries until `check` gives something. It asks seldom, since many seeds may be waiting at once. */
export function eventually(check) {
  const holds = async () => (await check()) || Promise.reject(new Error(`Still not true: ${check}`));
  return vi.waitFor(holds, { timeout: 240_000, interval: 400 });
}

/** A free port below those of outgoing connections, one of which could otherwise take it while its server is down. */
export async function steadyPort(): Promise<string> {
  const port = randomInt(20_000, 32_000);
  const probe = createServer();
  const free = await new Promise((resolve) =>
    probe.on("error", () => resolve(false)).listen(port, "127.0.0.1", () => probe.close(() => resolve(true))),
  );
  return free ? String(port) : steadyPort();
}

/** A Postgres server of its own, which can crash and come back on the same port. */
async function postgresServer(folder) {
  const settings = { port: await steadyPort(), fsync: "off", shared_buffers: "32MB" };
  let server = await startPostgres(folder, "simulation", settings);
  const pool = new pg.Pool({ connectionString: server.url, idleTimeoutMillis: 5000 }).on("error", () => {});
  return {
    url: server.url,
    pool,
    rows: async (sql, ...values) => (await eventually(() => pool.query(sql, values))).rows,
    async crash() {
      // SIGQUIT is Postgres's immediate shutdown: it ends every session and recovers from its log at the next start.
      process.kill(Number.parseInt(readFileSync(join(folder, "data/postmaster.pid"), "utf8")), "SIGQUIT");
      await server.ended;
      await server.stop();
      server = await startPostgres(folder, "simulation", settings);
    },
    stop: () => pool.end().then(() => server.stop()),
  };
}

async function redisServer(folder) {
  const port = await steadyPort();
  const url = `redis://127.0.0.1:${port}`;
  let server;
  const command = async (name) => {
    const client = new Redis(url, { retryStrategy: () => 50, maxRetriesPerRequest: null }).on("error", () => {});
    await client.call(name);
    client.disconnect();
  };
  const start = () => {
    server = spawnOwned("redis-server", ["--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]);
    return command("ping");
  };
  const stop = () => server.stop();
  await start();
  return { url, stop, flush: () => command("flushall"), replace: () => stop().then(start) };
}

/** An API and two workers, as processes that share two Postgres servers and a Redis. `defer` is given what ends each. */
export async function startCluster(settings, defer) {
  const folder = scratchFolder();
  defer(() => rmSync(folder, { recursive: true, force: true }));
  chmodSync(folder, 0o755);
  const owned = (server) => (defer(() => server.stop("SIGKILL")), server);
  const servers = [
    postgresServer(join(folder, "primary")),
    postgresServer(join(folder, "second")),
    redisServer(folder),
  ];
  const [primary, second, redis] = await Promise.all(servers.map((server) => server.then(owned)));
  const env = {
    ...settings,
    DATA_DIR: folder,
    NODE_COMPILE_CACHE: join(folder, "compiled"),
    POSTGRES_URL: primary.url,
    REDIS_URL: redis.url,
    SHARDS: JSON.stringify([{ name: "second", url: second.url }]),
  };
  const start = async (command) => owned(await startProduct({ ...env, PORT: await steadyPort() }, [command]));
  const api = await start("api");
  const startWorker = () => start("worker");
  const workers = await Promise.all([startWorker(), startWorker()]);

  return {
    api,
    workers,
    redis,
    control: primary,
    /** Set once the check of the fencing token has been removed. */
    unfenced: false,
    shards: { primary, second },
    /** The worker that indexes a deployment, once one does. */
    holderOf: (deploymentId) =>
      eventually(async () => {
        const [lease] = await primary.rows(
          `select host from control."Lease" l join control."Worker" w on w.id = l."workerId" where "deploymentId" = $1`,
          deploymentId,
        );
        return workers.find(({ child }) => lease?.host.endsWith(`:${child.pid}`));
      }),
    /** Gives the exit code of the worker that it ended. */
    async replaceWorker(worker, signal) {
      const code = await worker.stop(signal);
      workers[workers.indexOf(worker)] = await startWorker();
      return code;
    },
  };
}
