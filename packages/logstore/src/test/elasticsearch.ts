import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { vi } from "vitest";

const archive = process.env.TEST_ELASTICSEARCH_ZIP;

export const hasElasticsearch = Boolean(archive && existsSync(archive));

const SETTINGS = `
discovery.type: single-node
network.host: 127.0.0.1
http.port: 0
transport.port: 0
node.portsfile: true
xpack.security.enabled: false
telemetry.tracing.enabled: false
telemetry.metrics.enabled: false
cluster.routing.allocation.disk.threshold_enabled: false
`;

/** Starts a real server from the distribution at TEST_ELASTICSEARCH_ZIP, on loopback. */
export async function startElasticsearch() {
  const folder = await mkdtemp(join(tmpdir(), "sluice-elasticsearch-"));
  execFileSync("unzip", ["-q", archive, "-d", folder]);
  const home = execFileSync("find", [folder, "-mindepth", "1", "-maxdepth", "1"], { encoding: "utf8" }).trim();
  await writeFile(join(home, "config/elasticsearch.yml"), SETTINGS);
  await mkdir(join(folder, "tmp"));
  // Elasticsearch refuses to run as root.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) execFileSync("chown", ["-R", `${user.uid}:${user.gid}`, folder]);
  const java = await realpath(execFileSync("which", ["java"], { encoding: "utf8" }).trim());
  const env = {
    PATH: process.env.PATH,
    ES_JAVA_HOME: dirname(dirname(java)),
    ES_JAVA_OPTS: "-Xms512m -Xmx512m -XX:TieredStopAtLevel=1",
    ES_TMPDIR: join(folder, "tmp"),
  };
  const server = spawn("bash", ["bin/elasticsearch"], { cwd: home, env, ...user });
  let output = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (data) => (output += data));
  const exited = once(server, "exit");
  const stop = async () => {
    server.kill();
    await exited;
    await rm(folder, { recursive: true, force: true });
  };

  const listening = async () => {
    if (server.exitCode !== null) return null;
    const url = `http://${(await readFile(join(home, "logs/http.ports"), "utf8")).trim()}`;
    if (!(await fetch(`${url}/_cluster/health?wait_for_status=green`)).ok) throw new Error("not ready");
    return url;
  };
  const url = await vi.waitFor(listening, { timeout: 240_000, interval: 250 }).catch(() => null);
  if (url) return { url, stop };
  await stop();
  throw new Error(`Elasticsearch did not start:\n${output.slice(-3000)}`);
}
