import { Inject, Injectable } from "@nestjs/common";
import { changeVersions, Platform, wakeWorkers } from "@sluice/platform";
import type { Database, Prisma, Subgraph } from "@sluice/prisma";
import { Directory } from "../access/directory.ts";
import { Deployer } from "../deploy/deployer.ts";
import { ApiError } from "../http/api-error.ts";
import type { TenantWithPlan } from "../http/endpoint.ts";

const MAX_TAGS = 100;

export const VERSION_DETAILS = { deployment: true, tags: true, currentOf: true, pendingOf: true } as const;
export type DetailedVersion = Prisma.VersionGetPayload<{ include: typeof VERSION_DETAILS }>;

/** A version of a subgraph, by its tag, label or hash. */
export interface VersionRef {
  name: string;
  version: string;
}

/** Decides which version of a subgraph its name and its tags lead to. */
@Injectable()
export class Versions {
  constructor(
    @Inject(Platform) private readonly platform: Platform,
    @Inject(Directory) private readonly directory: Directory,
    @Inject(Deployer) private readonly deployer: Deployer,
  ) {}

  /** An archived version is deployed again, and indexed from its start. */
  async promote(tenant: TenantWithPlan, ref: VersionRef, when: "now" | "synced"): Promise<DetailedVersion> {
    const found = await this.#change(tenant, ref.name, async (db, subgraph) => {
      const version = await findVersion(db, subgraph, ref.version);
      if (version.deployment) await serve(db, subgraph, version, when);
      return version;
    });
    if (found.deployment) return found;
    const { hash, label } = found;
    await this.deployer.deploy(tenant, { name: ref.name, hash, label, switch: when });
    return this.#change(tenant, ref.name, (db, subgraph) => findVersion(db, subgraph, hash));
  }

  /** Goes back to the latest earlier version that has other code and still has its data. */
  rollBack(tenant: TenantWithPlan, name: string, when: "now" | "synced"): Promise<DetailedVersion> {
    return this.#change(tenant, name, async (db, subgraph) => {
      const current = await db.version.findUnique({ where: { id: subgraph.currentVersionId ?? -1 } });
      const earlier =
        current &&
        (await db.version.findFirst({
          where: {
            subgraphId: subgraph.id,
            id: { lt: current.id },
            hash: { not: current.hash },
            deploymentId: { not: null },
          },
          include: VERSION_DETAILS,
          orderBy: { id: "desc" },
        }));
      if (!earlier) {
        throw new ApiError("conflict", `No earlier version of ${name} has its data. Promote one to index it again.`);
      }
      await serve(db, subgraph, earlier, when);
      return earlier;
    });
  }

  archive(tenant: TenantWithPlan, ref: VersionRef): Promise<DetailedVersion> {
    return this.#change(tenant, ref.name, async (db, subgraph) => {
      const version = await findVersion(db, subgraph, ref.version);
      if (version.currentOf) {
        throw new ApiError(
          "conflict",
          `${version.label} is the current version of ${ref.name}. Promote another first.`,
        );
      }
      if (version.pendingOf) await db.subgraph.update({ where: { id: subgraph.id }, data: { pendingVersionId: null } });
      return db.version.update({ where: { id: version.id }, data: { deploymentId: null, tags: { deleteMany: {} } } });
    });
  }

  tag(tenant: TenantWithPlan, ref: VersionRef, tag: string): Promise<DetailedVersion> {
    return this.#change(tenant, ref.name, async (db, subgraph) => {
      const version = await findVersion(db, subgraph, ref.version);
      const subgraphId = subgraph.id;
      if (!version.deployment)
        throw new ApiError("conflict", `${version.label} is archived. Promote it to index it again.`);
      if (await db.version.count({ where: { subgraphId, label: tag } })) {
        throw new ApiError(
          "conflict",
          `${tag} is the label of a version of ${ref.name}. Choose another name for the tag.`,
        );
      }
      if ((await db.tag.count({ where: { subgraphId, name: { not: tag } } })) >= MAX_TAGS) {
        throw new ApiError("quota_exceeded", `A subgraph may have ${MAX_TAGS} tags`);
      }
      await db.tag.upsert({
        where: { subgraphId_name: { subgraphId, name: tag } },
        create: { subgraphId, name: tag, versionId: version.id },
        update: { versionId: version.id },
      });
      return version;
    });
  }

  untag(tenant: TenantWithPlan, name: string, tag: string): Promise<DetailedVersion> {
    return this.#change(tenant, name, async (db, { id: subgraphId }) => {
      const where = { subgraphId_name: { subgraphId, name: tag } };
      if (!(await db.tag.findUnique({ where }))) throw new ApiError("not_found", `${name} has no tag ${tag}`);
      return { id: (await db.tag.delete({ where })).versionId };
    });
  }

  /** Gives the version that `change` names, as it is afterwards. */
  async #change(
    { id: tenantId }: TenantWithPlan,
    name: string,
    change: (db: Database, subgraph: Subgraph) => Promise<{ id: number }>,
  ): Promise<DetailedVersion> {
    const { db: control } = this.platform;
    const { id } = await changeVersions(control, tenantId, async (db) =>
      change(db, await findSubgraph(db, tenantId, name)),
    );
    await this.directory.refresh(tenantId);
    const version = await control.version.findUniqueOrThrow({ where: { id }, include: VERSION_DETAILS });
    if (version.deploymentId !== null) wakeWorkers(this.platform, version.deploymentId);
    return version;
  }
}

export async function findSubgraph(db: Database, tenantId: string, name: string): Promise<Subgraph> {
  const subgraph = await db.subgraph.findUnique({ where: { tenantId_name: { tenantId, name } } });
  if (!subgraph) throw new ApiError("not_found", `subgraph name not found: ${name}`);
  return subgraph;
}

/** Of several versions with one label or hash, the latest. */
async function findVersion(db: Database, { id: subgraphId, name }: Subgraph, text: string): Promise<DetailedVersion> {
  for (const match of [{ tags: { some: { name: text } } }, { label: text }, { hash: text }]) {
    const where = { subgraphId, ...match };
    const version = await db.version.findFirst({ where, include: VERSION_DETAILS, orderBy: { id: "desc" } });
    if (version) return version;
  }
  throw new ApiError("not_found", `${name} has no version with the tag, label or hash ${text}`);
}

async function serve(
  db: Database,
  subgraph: Subgraph,
  version: DetailedVersion,
  when: "now" | "synced",
): Promise<void> {
  const waits = when === "synced" && !version.deployment?.syncedAt && !version.currentOf;
  await db.subgraph.update({
    where: { id: subgraph.id },
    data: waits ? { pendingVersionId: version.id } : { currentVersionId: version.id, pendingVersionId: null },
  });
}
