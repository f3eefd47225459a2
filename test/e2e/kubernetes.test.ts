import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { startLoki } from "../../packages/logstore/src/test/loki-stand-in.ts";
import { freshDatabase } from "../support/database.ts";
import { FakeChain } from "../support/fake-chain.ts";
import { buildNoisySubgraph, payments } from "../support/noisy-subgraph.ts";
import { bearer, runSluice, startProduct, until } from "../support/product.ts";
import { serveRpc } from "../support/rpc-server.ts";

const ROOT = join(import.meta.dirname, "../..");
const hasKustomize = !spawnSync("kustomize", ["version"]).error;

async function validate(resource) {
  const model = (await import(/* @vite-ignore */ `kubernetes-models/${resource.apiVersion}/${resource.kind}`))[
    resource.kind
  ];
  new model(resource).validate();
}

/** Kubernetes refuses a field that it does not know. Its JSON schemas allow one, but the types made from them do not. */
function unknownFields(resources) {
  const path = join(ROOT, "manifests.ts");
  const source = resources
    .map(
      (it, n) =>
        `export const r${n}: import("kubernetes-models/${it.apiVersion}/${it.kind}").I${it.kind} = ${JSON.stringify(it)};`,
    )
    .join("\n");
  const options = { module: ts.ModuleKind.NodeNext, strict: true, types: [], lib: ["lib.es5.d.ts"] };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === path ? source : ts.sys.readFile(name));
  const program = ts.createProgram([path], options, host);
  const faults = program.getSemanticDiagnostics(program.getSourceFile(path));
  return faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, " "));
}

describe.skipIf(!hasKustomize)(`the example overlay${hasKustomize ? "" : " (needs kustomize)"}`, () => {
  let resources;
  const stops = [];
  const named = (kind, name) => resources.find((each) => each.kind === kind && each.metadata.name.startsWith(name));

  beforeAll(() => {
    const rendered = execFileSync("kustomize", ["build", join(ROOT, "k8s/overlays/example")], { encoding: "utf8" });
    resources = parseAllDocuments(rendered).map((document) => document.toJS());
  });
  afterAll(async () => {
    for (const stop of stops.reverse()) await stop();
  });

  test("fits the Kubernetes schemas", async () => {
    expect(resources).toHaveLength(16);
    for (const resource of resources) await validate(resource);
    const service = named("Service", "sluice-api");
    await expect(validate({ ...service, spec: { ports: [{ port: "eighty" }] } })).rejects.toThrow("port");
    const misspelt = { ...service, spec: { prots: [] } };
    expect(unknownFields([...resources, misspelt])).toEqual([expect.stringContaining("prots")]);
  });

  test("runs as processes: its commands, settings, probes and ingress paths", async () => {
    expect(readFileSync(join(ROOT, "Dockerfile"), "utf8")).toContain(
      'ENTRYPOINT ["node", "--v8-pool-size=0", "apps/cli/dist/main.js"]',
    );
    const chain = new FakeChain().block(payments(7));
    const [rpc, loki] = [await serveRpc(chain), await startLoki()];
    stops.push(rpc.close, loki.stop);
    const secret = { POSTGRES_URL: await freshDatabase(), ETHEREUM_RPC: `demo:${rpc.url}`, METRICS_TOKEN: "scraper" };
    // Only what a cluster provides is replaced: addresses, and the pod's own /tmp.
    const local = { HOST: "127.0.0.1", PORT: undefined, DATA_DIR: undefined, GRAPH_LOG_STORE_LOKI_URL: loki.url };
    const containerOf = (kind, name) => {
      const [container] = named(kind, name).spec.template.spec.containers;
      const sources = container.envFrom.map(({ configMapRef: map }) =>
        map ? named("ConfigMap", map.name).data : secret,
      );
      return { ...container, env: Object.assign({ POSTGRES_URL: "" }, ...sources, local) };
    };

    const job = containerOf("Job", "sluice-migrate");
    expect(await runSluice(job.args, job.env)).toMatchObject({ code: 0 });
    const start = async (name) => {
      const { args, env, startupProbe, livenessProbe, readinessProbe } = containerOf("Deployment", name);
      const pod = await startProduct(env, args);
      stops.push(pod.remove);
      for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe]) {
        expect((await pod.request("GET", httpGet.path)).status).toBe(200);
      }
      return pod;
    };
    const [api, worker, dashboard] = await Promise.all(["sluice-api", "sluice-worker", "sluice-dashboard"].map(start));

    await api.deploy(await buildNoisySubgraph(), "pay");
    await api.reach("pay", chain.head);
    await until(async () => (await api.query("pay", '{ _logs(search: "payment of 7") { id } }'))._logs.length);
    expect((await worker.request("GET", "/metrics")).status).toBe(401);
    expect((await worker.request("GET", "/metrics", undefined, bearer("scraper"))).body).toMatch(
      /^deployment_head\{.*\} 1$/m,
    );
    expect((await dashboard.request("GET", "/sign-in")).body).toContain("<!DOCTYPE html>");

    const { paths } = named("Ingress", "sluice").spec.rules[0].http;
    const routed = paths.filter(({ backend }) => backend.service.name === "sluice-api").map(({ path }) => path);
    const { API_PREFIXES } = await import("../../apps/api/src/dashboard/dashboard-files.ts");
    expect(routed).toEqual(API_PREFIXES.map((prefix) => `/${prefix}`));
    const route = parse(readFileSync(join(ROOT, "k8s/components/gateway/route.yaml"), "utf8"));
    expect(route.spec.rules[0].matches.map(({ path }) => path.value)).toEqual(routed);
    expect(await Promise.all([api, worker, dashboard].map((pod) => pod.stop()))).toEqual([0, 0, 0]);
  });
});
