import { connectControl, migrateControl } from "@sluice/prisma";
import pg from "pg";
import { afterAll, beforeAll, expect, it } from "vitest";
import { freshDatabase } from "../../../../test/support/database.ts";
import { ApiKeys } from "../keys/api-keys.ts";
import { TenantScope } from "./tenant-scope.ts";

let pool, db;
beforeAll(async () => {
  pool = new pg.Pool({ connectionString: await freshDatabase() });
  await migrateControl(pool);
  db = connectControl(pool);
});
afterAll(() => pool.end());

const newTenant = (slug) => db.tenant.create({ data: { slug, name: slug }, include: { plan: true } });
const scopeOf = (tenant, audit = {}) =>
  new TenantScope(db, { tenant, audit: { actor: "ada", action: "test", details: {}, ...audit } });
const stored = async ({ id: tenantId }) => [
  await db.apiKey.count({ where: { tenantId } }),
  await db.auditEvent.count({ where: { tenantId } }),
];

it("writes a change and its audit entry together, once, or neither", async () => {
  const tenant = await newTenant("audited");
  // Postgres refuses U+0000, so this entry cannot be written.
  await expect(new ApiKeys(scopeOf(tenant, { actor: "\0" })).create({ name: "lost" })).rejects.toThrow();
  await expect(new ApiKeys(scopeOf(tenant)).revoke("unknown")).rejects.toThrow();
  expect(await stored(tenant)).toEqual([0, 0]);

  const scope = scopeOf(tenant);
  await new ApiKeys(scope).create({ name: "kept" });
  await scope.finish();
  expect(await stored(tenant)).toEqual([1, 1]);
});

it("keeps a service from another tenant's rows, though it is given their ids", async () => {
  const [own, other] = [new ApiKeys(scopeOf(await newTenant("own"))), new ApiKeys(scopeOf(await newTenant("other")))];
  const { id } = await other.create({ name: "theirs" });
  for (const attempt of [() => own.update(id, { name: "mine" }), () => own.rotate(id), () => own.revoke(id)]) {
    await expect(attempt()).rejects.toMatchObject({ code: "P2025" });
  }
  expect([await own.list(), await other.list()]).toMatchObject([[], [{ name: "theirs" }]]);
});
