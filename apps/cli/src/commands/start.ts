import { existsSync } from "node:fs";
import { join } from "node:path";
import { createLogger, networksOf, publicUrlOf, readSettings, StartError, type Settings } from "@sluice/platform";
import type { Command } from "commander";
import { banner, graphNodeBanner } from "./banner.ts";
import { DEMO_NETWORK, startDemoChain } from "../demo/demo-chain.ts";
import { DEMO_SUBGRAPH, forgetDemoChain, pauseDemoDeployments, uploadDemoSubgraph } from "../demo/demo-subgraph.ts";
import { addServingOptions, environmentOf, settingOption, type Environment } from "../environment.ts";
import { examples } from "../examples.ts";
import { addressesOf, serveKeyless } from "../graph-node/keyless-ports.ts";
import { addGraphNodeOptions, graphNodeMode } from "../graph-node/options.ts";
import { openInstallation } from "../installation.ts";
import { DataDir, RESTORING_FILE } from "../local/data-dir.ts";
import { startDatabaseOf } from "../local/embedded-postgres.ts";
import { fullDiskError } from "../local/full-disk.ts";
import { listening, probePort } from "../local/ports.ts";
import { serve, type Service } from "../serve.ts";

export function addStart(program: Command): void {
  const command = program
    .command("start")
    .description("run the API, the dashboard and a worker, with an embedded Postgres and a demo chain unless set")
    .addOption(settingOption("--data-dir <folder>", "DATA_DIR", "where the embedded database and file logs lie"))
    .addHelpText(
      "after",
      examples(
        "sluice start",
        "sluice start --port 9000 --ethereum-rpc mainnet:http://localhost:8545",
        "sluice start --graph-node --config config.toml",
      ),
    )
    .action(() => serve((service) => start(service, command), { indexes: true }));
  addGraphNodeOptions(addServingOptions(command));
}

async function start(service: Service, command: Command): Promise<void> {
  const graphNode = graphNodeMode(command, environmentOf(command));
  const env = graphNode?.env ?? environmentOf(command);
  const read = (variables: Environment): Settings => {
    const settings = readSettings(variables);
    return { ...settings, ETHEREUM_RPC: [...(graphNode?.providers ?? []), ...settings.ETHEREUM_RPC] };
  };
  const given = read(env);
  const log = createLogger(given);
  const dataDir = new DataDir(given.DATA_DIR);
  service.onStop(() => dataDir.release());
  const { encryptionKey: restoredKey } = dataDir.secrets();
  if (restoredKey) env.ENCRYPTION_KEY = `${env.ENCRYPTION_KEY ?? ""} ${restoredKey}`;
  for (const address of [given, ...(graphNode ? addressesOf(given, graphNode) : [])]) await probePort(address);

  const [POSTGRES_URL, demo, { createApi }, { startWorker }] = await Promise.all([
    given.POSTGRES_URL ?? embeddedDatabase(service, dataDir),
    networksOf(given).length === 0 ? startDemoChain(join(dataDir.path, "demo-chain"), log) : null,
    import("@sluice/api"),
    import("@sluice/worker"),
  ]);
  if (demo) service.onStop(demo.stop);
  const ETHEREUM_RPC = demo ? `${DEMO_NETWORK}:${demo.url}` : env.ETHEREUM_RPC;
  const settings = read({ ...env, POSTGRES_URL, ETHEREUM_RPC });
  const { SHARDS, NEAR_BLOCKS, IPFS, ENCRYPTION_KEY, REORG_THRESHOLD, REORG_THRESHOLDS } = env;
  const shared = { SHARDS, NEAR_BLOCKS, IPFS, ENCRYPTION_KEY, REORG_THRESHOLD, REORG_THRESHOLDS };
  const running = { POSTGRES_URL, ETHEREUM_RPC, ...shared, PUBLIC_URL: publicUrlOf(settings) };
  dataDir.announce(running);

  const { resources, control } = await openInstallation(settings, log);
  service.onStop(() => resources.close());
  if (demo) await forgetDemoChain(control.deploymentRecords, resources.shards, resources.chainStore);
  else await pauseDemoDeployments(control.deploymentRecords, settings);
  const { tenant, adminLink, ...keys } = await control.operatorTenant.ensure(dataDir.secrets());
  const generated = {
    deployKey: settings.BOOTSTRAP_DEPLOY_KEY ? undefined : keys.deployKey,
    apiKey: settings.BOOTSTRAP_API_KEY ? undefined : keys.apiKey,
  };
  dataDir.remember(generated);
  dataDir.announce({ ...running, BOOTSTRAP_DEPLOY_KEY: settings.BOOTSTRAP_DEPLOY_KEY ?? keys.deployKey });

  const api = await createApi(resources, control);
  service.onStop(api.stop);
  const { subgraphs, deployer } = control.tenants.open({ tenant, audit: null });
  if (demo && !(await subgraphs.exists(DEMO_SUBGRAPH))) {
    await deployer.deploy({ name: DEMO_SUBGRAPH, hash: await uploadDemoSubgraph(resources.files) });
  }
  const worker = await startWorker(resources, control, {
    databaseFolder: given.POSTGRES_URL ? undefined : dataDir.path,
  });
  service.onStop(() => worker.stop());
  if (graphNode)
    await serveKeyless(
      service,
      api,
      settings,
      graphNode,
      await control.operatorTenant.issueOwnKeys(tenant.id, "graph-node"),
    );
  await listening(settings, () => api.server.listen({ host: settings.HOST, port: settings.PORT }));
  const url = publicUrlOf(settings);
  console.log(
    graphNode ? graphNodeBanner(settings, graphNode, adminLink, demo) : banner(url, { ...generated, adminLink }, demo),
  );
}

async function embeddedDatabase(service: Service, dataDir: DataDir): Promise<string> {
  if (existsSync(join(dataDir.path, RESTORING_FILE)))
    throw new StartError(`${dataDir.path} holds a restore that was interrupted. Run \`sluice restore\` again.`);
  const postgres = await startDatabaseOf(dataDir).catch((error: unknown) => {
    throw fullDiskError(dataDir.path) ?? error;
  });
  service.onStop(postgres.stop);
  void postgres.ended.then((why) =>
    service.fail(fullDiskError(dataDir.path) ?? new StartError(`The embedded Postgres ended: ${why}. Start again.`)),
  );
  // PGSSLMODE is meant for other servers than this one, which has no TLS.
  return environmentOf().PGSSLMODE ? `${postgres.url}?sslmode=disable` : postgres.url;
}
