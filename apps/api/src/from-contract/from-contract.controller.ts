import { readFile } from "node:fs/promises";
import { Body, Controller, Get, Inject, Param, Post, Query, Res } from "@nestjs/common";
import { EvmChain } from "@sluice/chain";
import { Deployer, limitsOf, Monitoring, RateLimits, Refusal, type TenantWithPlan } from "@sluice/control";
import { FileStore } from "@sluice/files";
import { SubgraphCache, type Chains } from "@sluice/platform";
import { eventSignature, parseAbi, type AbiEvent, type Hex } from "@sluice/subgraph";
import type { FastifyReply } from "fastify";
import { strToU8, zipSync } from "fflate";
import { z } from "zod";
import { deployed, subgraphName, versionLabel, versionQuery, type VersionQuery } from "../deploy/shapes.ts";
import { CurrentTenant, Endpoint, ForTenant } from "../http/endpoint.ts";
import { InjectChains } from "../http/providers.ts";
import { abiWarning } from "./abi-warning.ts";
import { creationBlock } from "./creation-block.ts";
import { entitiesOf } from "./event-entities.ts";
import { abiOf, contractOf, manifestOf, PATHS, schemaOf, type Contract } from "./event-project.ts";

const MAX_EVENTS = 500;
const MAX_FIELDS = 200;
/** Each bisection asks a provider some fifty questions. */
const GENERATIONS = { points: 120, seconds: 3600, of: "generated subgraphs" };

const built = (name: string): Promise<Buffer> => readFile(new URL(`../../generated/events/${name}`, import.meta.url));

const body = z.strictObject({
  network: z.string().trim().max(100),
  address: z
    .string()
    .trim()
    .regex(/^(0x)?[\da-f]{40}$/i, "must be 40 hex digits")
    .transform((text): Hex => `0x${text.slice(-40).toLowerCase()}`),
  abi: z.unknown().describe("An ABI or a Foundry, Hardhat or Truffle artifact, as JSON or as the text of its file."),
  startBlock: z.int32().min(0).optional().describe("By default, the block in which the contract was created."),
  label: versionLabel.optional(),
});
const generated = deployed.extend({
  startBlock: z.int(),
  entities: z.array(z.string()),
  skipped: z.array(z.string()).describe("Anonymous events, which cannot be told apart."),
  warnings: z.array(z.string()).describe("Signs that the ABI is not the contract's."),
});

@Controller("v1/tenants/:tenant/subgraphs/:subgraph")
export class FromContractController {
  constructor(
    @InjectChains() private readonly chains: Chains,
    @Inject(FileStore) private readonly files: FileStore,
    @Inject(SubgraphCache) private readonly subgraphs: SubgraphCache,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
  ) {}

  @Post("from-contract")
  @Endpoint({
    access: "developer",
    deployKey: true,
    summary: "Generate and deploy a subgraph with an entity for each of a contract's events",
    params: z.object({ subgraph: subgraphName }),
    body,
    response: generated,
  })
  async deploy(
    @CurrentTenant() tenant: TenantWithPlan,
    @ForTenant(Deployer) deployer: Deployer,
    @Param("subgraph") name: string,
    @Body() { network, address, abi, label, ...given }: z.output<typeof body>,
  ): Promise<z.output<typeof generated>> {
    const { events, skipped } = eventsOf(abi);
    const chain = this.chains.get(network);
    if (!(chain instanceof EvmChain))
      throw new Refusal("invalid", `network: this server has no EVM network "${network}"`);
    if (limitsOf(tenant).deployments != null) await this.rateLimits.spend(`generate:${tenant.id}`, GENERATIONS);
    const startBlock = given.startBlock ?? (await creationBlock(chain, address));
    const contract = { network, address, startBlock, events };
    const [hash, warning] = await Promise.all([this.#upload(contract), abiWarning(chain, contract)]);
    const version = await deployer.deploy({ name, hash, label });
    const warnings = warning ? [warning] : [];
    return { ...version, startBlock, skipped, warnings, entities: entitiesOf(events).map((entity) => entity.name) };
  }

  @Get("source")
  @Endpoint({
    access: "viewer",
    deployKey: true,
    summary: "A generated subgraph's project, as a ZIP file",
    query: versionQuery,
  })
  async source(
    @ForTenant(Monitoring) monitoring: Monitoring,
    @Param("subgraph") name: string,
    @Query() { version }: VersionQuery,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { hash } = await monitoring.deployment(name, version);
    const contract = contractOf(await this.subgraphs.get(hash));
    if (!contract) throw new Refusal("not_found", `${name} was not generated here, so only its author has its source`);
    const folder = name.replaceAll("/", "-");
    const project = {
      name: folder.toLowerCase(),
      private: true,
      scripts: { codegen: "graph codegen", build: "graph build" },
      dependencies: { "@graphprotocol/graph-cli": "0.98.1", "@graphprotocol/graph-ts": "0.38.2" },
    };
    const files = {
      "package.json": strToU8(`${JSON.stringify(project, null, 2)}\n`),
      "subgraph.yaml": strToU8(manifestOf(contract, PATHS)),
      [PATHS.schema]: strToU8(schemaOf(contract)),
      [PATHS.abi]: strToU8(abiOf(contract)),
      [PATHS.mapping]: await built("mapping.ts"),
    };
    reply.type("application/zip").header("content-disposition", `attachment; filename="${folder}.zip"`);
    await reply.send(Buffer.from(zipSync({ [folder]: files })));
  }

  async #upload(contract: Contract): Promise<string> {
    const add = async (content: string | Buffer): Promise<string> =>
      (await this.files.add([{ content: Buffer.from(content) }]))[0]!.cid;
    const link = async (content: string | Buffer): Promise<{ "/": string }> => ({ "/": `/ipfs/${await add(content)}` });
    const links = {
      schema: await link(schemaOf(contract)),
      abi: await link(abiOf(contract)),
      mapping: await link(await built("mapping.wasm")),
    };
    return add(manifestOf(contract, links));
  }
}

function eventsOf(abi: unknown): { events: AbiEvent[]; skipped: string[] } {
  try {
    const all = parseAbi(typeof abi === "string" ? JSON.parse(abi.trim()) : abi).events;
    // An ABI that was merged from several contracts repeats events.
    const distinct = [...new Map(all.map((event) => [eventSignature(event), event])).values()];
    const events = distinct.filter(({ anonymous }) => !anonymous);
    if (events.length === 0)
      throw new Error("it has no event that can be indexed. For a proxy, give its implementation's ABI");
    if (events.length > MAX_EVENTS) throw new Error(`it has more than the ${MAX_EVENTS} events allowed`);
    const wide = entitiesOf(events).find(({ fields }) => fields.length > MAX_FIELDS);
    if (wide) throw new Error(`${wide.event.name} has more than the ${MAX_FIELDS} values allowed`);
    return { events, skipped: distinct.filter(({ anonymous }) => anonymous).map(eventSignature) };
  } catch (cause) {
    throw new Refusal("invalid", `abi: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
}
