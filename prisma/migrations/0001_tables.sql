CREATE SCHEMA IF NOT EXISTS "control";

CREATE TYPE "control"."TicketKind" AS ENUM ('invitation', 'admin', 'reset', 'nonce');

CREATE TYPE "control"."Suspension" AS ENUM ('admin', 'payment');

CREATE TYPE "control"."Role" AS ENUM ('viewer', 'developer', 'owner');

CREATE TYPE "control"."OperationKind" AS ENUM ('rewind', 'prune', 'move');

CREATE TYPE "control"."OperationState" AS ENUM ('open', 'done', 'failed', 'cancelled');

CREATE TYPE "control"."Visibility" AS ENUM ('private', 'published', 'open');

CREATE TABLE "control"."User" (
    "id" TEXT NOT NULL,
    "email" TEXT,
    "passwordHash" TEXT,
    "wallet" TEXT,
    "admin" BOOLEAN NOT NULL DEFAULT false,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "User_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Session" (
    "id" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "userAgent" TEXT,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ NOT NULL,

    CONSTRAINT "Session_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."AccessToken" (
    "id" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "prefix" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ,
    "lastUsedAt" TIMESTAMPTZ,

    CONSTRAINT "AccessToken_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Ticket" (
    "id" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "kind" "control"."TicketKind" NOT NULL,
    "email" TEXT,
    "tenantId" TEXT,
    "role" "control"."Role",
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ NOT NULL,

    CONSTRAINT "Ticket_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Tenant" (
    "id" TEXT NOT NULL,
    "slug" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "planId" TEXT NOT NULL DEFAULT 'free',
    "limits" JSONB NOT NULL DEFAULT '{}',
    "suspendedFor" "control"."Suspension",
    "suspendNote" TEXT,
    "deletedAt" TIMESTAMPTZ,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Tenant_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."TenantRevision" (
    "tenantId" TEXT NOT NULL,
    "revision" INTEGER NOT NULL,

    CONSTRAINT "TenantRevision_pkey" PRIMARY KEY ("tenantId")
);

CREATE TABLE "control"."Membership" (
    "tenantId" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "role" "control"."Role" NOT NULL,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Membership_pkey" PRIMARY KEY ("tenantId","userId")
);

CREATE TABLE "control"."AuditEvent" (
    "id" SERIAL NOT NULL,
    "tenantId" TEXT NOT NULL,
    "actor" TEXT NOT NULL,
    "action" TEXT NOT NULL,
    "details" JSONB NOT NULL,
    "at" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "AuditEvent_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."RateCounter" (
    "key" VARCHAR(255) NOT NULL,
    "points" INTEGER NOT NULL DEFAULT 0,
    "expire" BIGINT,

    CONSTRAINT "RateCounter_pkey" PRIMARY KEY ("key")
);

CREATE TABLE "control"."Plan" (
    "id" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "listed" BOOLEAN NOT NULL DEFAULT true,
    "baseCents" INTEGER NOT NULL,
    "includedQueries" INTEGER NOT NULL,
    "centsPer100k" INTEGER NOT NULL,
    "limits" JSONB NOT NULL,

    CONSTRAINT "Plan_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."QueryUsage" (
    "tenantId" TEXT NOT NULL,
    "hour" TIMESTAMPTZ NOT NULL,
    "keyId" TEXT NOT NULL,
    "deploymentId" INTEGER NOT NULL,
    "subgraph" TEXT NOT NULL,
    "queries" INTEGER NOT NULL,
    "errors" INTEGER NOT NULL,
    "totalMs" DOUBLE PRECISION NOT NULL,
    "maxMs" DOUBLE PRECISION NOT NULL,

    CONSTRAINT "QueryUsage_pkey" PRIMARY KEY ("tenantId","hour","keyId","deploymentId","subgraph")
);

CREATE TABLE "control"."MonthlyUsage" (
    "tenantId" TEXT NOT NULL,
    "month" TEXT NOT NULL,
    "keyId" TEXT NOT NULL,
    "queries" BIGINT NOT NULL,
    "lastUsedAt" TIMESTAMPTZ NOT NULL,

    CONSTRAINT "MonthlyUsage_pkey" PRIMARY KEY ("tenantId","month","keyId")
);

CREATE TABLE "control"."HostingUsage" (
    "tenantId" TEXT NOT NULL,
    "hour" TIMESTAMPTZ NOT NULL,
    "deploymentId" INTEGER NOT NULL,
    "bytes" BIGINT NOT NULL,

    CONSTRAINT "HostingUsage_pkey" PRIMARY KEY ("tenantId","hour","deploymentId")
);

CREATE TABLE "control"."MeterWriter" (
    "id" TEXT NOT NULL,
    "batch" INTEGER NOT NULL,
    "writtenAt" TIMESTAMPTZ NOT NULL,

    CONSTRAINT "MeterWriter_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."BillingAccount" (
    "tenantId" TEXT NOT NULL,
    "customerId" TEXT NOT NULL,
    "subscriptionId" TEXT,
    "status" TEXT,
    "graceEndsAt" TIMESTAMPTZ,
    "syncedAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "BillingAccount_pkey" PRIMARY KEY ("tenantId")
);

CREATE TABLE "control"."UnbilledUsage" (
    "tenantId" TEXT NOT NULL,
    "month" TEXT NOT NULL,
    "customerId" TEXT NOT NULL,
    "queries" BIGINT NOT NULL,
    "lastAt" TIMESTAMPTZ NOT NULL,

    CONSTRAINT "UnbilledUsage_pkey" PRIMARY KEY ("tenantId","month")
);

CREATE TABLE "control"."MeterEvent" (
    "id" TEXT NOT NULL,
    "customerId" TEXT NOT NULL,
    "queries" BIGINT NOT NULL,
    "at" TIMESTAMPTZ NOT NULL,
    "firstTriedAt" TIMESTAMPTZ,
    "sentAt" TIMESTAMPTZ,
    "heldFor" TEXT,

    CONSTRAINT "MeterEvent_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Credit" (
    "id" TEXT NOT NULL,
    "tenantId" TEXT NOT NULL,
    "cents" INTEGER NOT NULL,
    "note" TEXT NOT NULL,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "appliedAt" TIMESTAMPTZ,

    CONSTRAINT "Credit_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Deployment" (
    "id" SERIAL NOT NULL,
    "tenantId" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "network" TEXT NOT NULL,
    "sources" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "shard" TEXT NOT NULL DEFAULT 'primary',
    "paused" BOOLEAN NOT NULL DEFAULT false,
    "graftBase" TEXT,
    "historyBlocks" INTEGER,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "syncedAt" TIMESTAMPTZ,
    "unusedSince" TIMESTAMPTZ,

    CONSTRAINT "Deployment_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."SubscriptionCount" (
    "tenantId" TEXT NOT NULL,
    "process" TEXT NOT NULL,
    "open" INTEGER NOT NULL,
    "reportedAt" TIMESTAMPTZ NOT NULL,

    CONSTRAINT "SubscriptionCount_pkey" PRIMARY KEY ("tenantId","process")
);

CREATE TABLE "control"."SubgraphGroup" (
    "tenantId" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "members" JSONB NOT NULL,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "SubgraphGroup_pkey" PRIMARY KEY ("tenantId","name")
);

CREATE TABLE "control"."Worker" (
    "id" SERIAL NOT NULL,
    "host" TEXT NOT NULL,
    "networks" TEXT[],
    "startedAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "seenAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "memoryBytes" DOUBLE PRECISION NOT NULL DEFAULT 0,
    "providers" JSONB NOT NULL DEFAULT '[]',

    CONSTRAINT "Worker_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Lease" (
    "id" SERIAL NOT NULL,
    "deploymentId" INTEGER NOT NULL,
    "workerId" INTEGER NOT NULL,

    CONSTRAINT "Lease_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Operation" (
    "id" SERIAL NOT NULL,
    "deploymentId" INTEGER NOT NULL,
    "openFor" INTEGER,
    "kind" "control"."OperationKind" NOT NULL,
    "blocks" INTEGER,
    "shard" TEXT,
    "state" "control"."OperationState" NOT NULL DEFAULT 'open',
    "workerId" INTEGER,
    "progress" DOUBLE PRECISION NOT NULL DEFAULT 0,
    "error" TEXT,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "endedAt" TIMESTAMPTZ,

    CONSTRAINT "Operation_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."DroppedDeployment" (
    "id" INTEGER NOT NULL,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "DroppedDeployment_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."DeployKey" (
    "id" TEXT NOT NULL,
    "tenantId" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "prefix" TEXT NOT NULL,
    "subgraphs" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "lastUsedAt" TIMESTAMPTZ,
    "revokedAt" TIMESTAMPTZ,

    CONSTRAINT "DeployKey_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."ApiKey" (
    "id" TEXT NOT NULL,
    "tenantId" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "prefix" TEXT NOT NULL,
    "origins" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "subgraphs" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "queriesPerMinute" INTEGER,
    "monthlyCapCents" INTEGER,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "expiresAt" TIMESTAMPTZ,
    "revokedAt" TIMESTAMPTZ,

    CONSTRAINT "ApiKey_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."DeploymentReport" (
    "deploymentId" INTEGER NOT NULL,
    "worker" TEXT,
    "claimedAt" TIMESTAMPTZ NOT NULL,
    "reportedAt" TIMESTAMPTZ NOT NULL,
    "fault" TEXT,
    "finished" BOOLEAN NOT NULL,
    "blocksPerSecond" DOUBLE PRECISION NOT NULL,
    "timings" JSONB NOT NULL,

    CONSTRAINT "DeploymentReport_pkey" PRIMARY KEY ("deploymentId")
);

CREATE TABLE "control"."DeploymentSample" (
    "deploymentId" INTEGER NOT NULL,
    "at" TIMESTAMPTZ NOT NULL,
    "lagBlocks" INTEGER NOT NULL,
    "lagSeconds" DOUBLE PRECISION NOT NULL,
    "blocksPerSecond" DOUBLE PRECISION NOT NULL,

    CONSTRAINT "DeploymentSample_pkey" PRIMARY KEY ("deploymentId","at")
);

CREATE TABLE "control"."Subgraph" (
    "id" SERIAL NOT NULL,
    "tenantId" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "description" TEXT,
    "visibility" "control"."Visibility" NOT NULL DEFAULT 'private',
    "keylessQueriesPerMinute" INTEGER NOT NULL DEFAULT 600,
    "currentVersionId" INTEGER,
    "pendingVersionId" INTEGER,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Subgraph_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Version" (
    "id" SERIAL NOT NULL,
    "subgraphId" INTEGER NOT NULL,
    "label" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "deploymentId" INTEGER,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Version_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Tag" (
    "subgraphId" INTEGER NOT NULL,
    "name" TEXT NOT NULL,
    "versionId" INTEGER NOT NULL,

    CONSTRAINT "Tag_pkey" PRIMARY KEY ("subgraphId","name")
);

CREATE UNIQUE INDEX "User_email_key" ON "control"."User"("email");

CREATE UNIQUE INDEX "User_wallet_key" ON "control"."User"("wallet");

CREATE UNIQUE INDEX "Session_hash_key" ON "control"."Session"("hash");

CREATE INDEX "Session_userId_idx" ON "control"."Session"("userId");

CREATE UNIQUE INDEX "AccessToken_hash_key" ON "control"."AccessToken"("hash");

CREATE INDEX "AccessToken_userId_idx" ON "control"."AccessToken"("userId");

CREATE UNIQUE INDEX "Ticket_hash_key" ON "control"."Ticket"("hash");

CREATE INDEX "Ticket_tenantId_idx" ON "control"."Ticket"("tenantId");

CREATE UNIQUE INDEX "Tenant_slug_key" ON "control"."Tenant"("slug");

CREATE INDEX "Membership_userId_idx" ON "control"."Membership"("userId");

CREATE INDEX "AuditEvent_tenantId_id_idx" ON "control"."AuditEvent"("tenantId", "id");

CREATE UNIQUE INDEX "BillingAccount_customerId_key" ON "control"."BillingAccount"("customerId");

CREATE INDEX "MeterEvent_sentAt_idx" ON "control"."MeterEvent"("sentAt");

CREATE INDEX "Credit_tenantId_idx" ON "control"."Credit"("tenantId");

CREATE UNIQUE INDEX "Deployment_tenantId_hash_key" ON "control"."Deployment"("tenantId", "hash");

CREATE UNIQUE INDEX "Lease_deploymentId_key" ON "control"."Lease"("deploymentId");

CREATE INDEX "Lease_workerId_idx" ON "control"."Lease"("workerId");

CREATE UNIQUE INDEX "Operation_openFor_key" ON "control"."Operation"("openFor");

CREATE INDEX "Operation_deploymentId_idx" ON "control"."Operation"("deploymentId");

CREATE INDEX "Operation_workerId_idx" ON "control"."Operation"("workerId");

CREATE UNIQUE INDEX "DeployKey_hash_key" ON "control"."DeployKey"("hash");

CREATE INDEX "DeployKey_tenantId_idx" ON "control"."DeployKey"("tenantId");

CREATE UNIQUE INDEX "ApiKey_hash_key" ON "control"."ApiKey"("hash");

CREATE INDEX "ApiKey_tenantId_idx" ON "control"."ApiKey"("tenantId");

CREATE UNIQUE INDEX "Subgraph_currentVersionId_key" ON "control"."Subgraph"("currentVersionId");

CREATE UNIQUE INDEX "Subgraph_pendingVersionId_key" ON "control"."Subgraph"("pendingVersionId");

CREATE UNIQUE INDEX "Subgraph_tenantId_name_key" ON "control"."Subgraph"("tenantId", "name");

CREATE INDEX "Version_subgraphId_label_idx" ON "control"."Version"("subgraphId", "label");

CREATE INDEX "Version_deploymentId_idx" ON "control"."Version"("deploymentId");

CREATE INDEX "Tag_versionId_idx" ON "control"."Tag"("versionId");

ALTER TABLE "control"."Session" ADD CONSTRAINT "Session_userId_fkey" FOREIGN KEY ("userId") REFERENCES "control"."User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."AccessToken" ADD CONSTRAINT "AccessToken_userId_fkey" FOREIGN KEY ("userId") REFERENCES "control"."User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Ticket" ADD CONSTRAINT "Ticket_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Tenant" ADD CONSTRAINT "Tenant_planId_fkey" FOREIGN KEY ("planId") REFERENCES "control"."Plan"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "control"."Membership" ADD CONSTRAINT "Membership_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Membership" ADD CONSTRAINT "Membership_userId_fkey" FOREIGN KEY ("userId") REFERENCES "control"."User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."AuditEvent" ADD CONSTRAINT "AuditEvent_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."QueryUsage" ADD CONSTRAINT "QueryUsage_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."MonthlyUsage" ADD CONSTRAINT "MonthlyUsage_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."HostingUsage" ADD CONSTRAINT "HostingUsage_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."BillingAccount" ADD CONSTRAINT "BillingAccount_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Credit" ADD CONSTRAINT "Credit_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Deployment" ADD CONSTRAINT "Deployment_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

ALTER TABLE "control"."SubgraphGroup" ADD CONSTRAINT "SubgraphGroup_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Lease" ADD CONSTRAINT "Lease_deploymentId_fkey" FOREIGN KEY ("deploymentId") REFERENCES "control"."Deployment"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Lease" ADD CONSTRAINT "Lease_workerId_fkey" FOREIGN KEY ("workerId") REFERENCES "control"."Worker"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Operation" ADD CONSTRAINT "Operation_deploymentId_fkey" FOREIGN KEY ("deploymentId") REFERENCES "control"."Deployment"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Operation" ADD CONSTRAINT "Operation_workerId_fkey" FOREIGN KEY ("workerId") REFERENCES "control"."Worker"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "control"."DeployKey" ADD CONSTRAINT "DeployKey_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."ApiKey" ADD CONSTRAINT "ApiKey_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."DeploymentReport" ADD CONSTRAINT "DeploymentReport_deploymentId_fkey" FOREIGN KEY ("deploymentId") REFERENCES "control"."Deployment"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."DeploymentSample" ADD CONSTRAINT "DeploymentSample_deploymentId_fkey" FOREIGN KEY ("deploymentId") REFERENCES "control"."Deployment"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Subgraph" ADD CONSTRAINT "Subgraph_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Subgraph" ADD CONSTRAINT "Subgraph_currentVersionId_fkey" FOREIGN KEY ("currentVersionId") REFERENCES "control"."Version"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "control"."Subgraph" ADD CONSTRAINT "Subgraph_pendingVersionId_fkey" FOREIGN KEY ("pendingVersionId") REFERENCES "control"."Version"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "control"."Version" ADD CONSTRAINT "Version_subgraphId_fkey" FOREIGN KEY ("subgraphId") REFERENCES "control"."Subgraph"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Version" ADD CONSTRAINT "Version_deploymentId_fkey" FOREIGN KEY ("deploymentId") REFERENCES "control"."Deployment"("id") ON DELETE SET NULL ON UPDATE CASCADE;

ALTER TABLE "control"."Tag" ADD CONSTRAINT "Tag_subgraphId_fkey" FOREIGN KEY ("subgraphId") REFERENCES "control"."Subgraph"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Tag" ADD CONSTRAINT "Tag_versionId_fkey" FOREIGN KEY ("versionId") REFERENCES "control"."Version"("id") ON DELETE CASCADE ON UPDATE CASCADE;
