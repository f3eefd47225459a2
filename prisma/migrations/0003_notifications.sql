CREATE TYPE "control"."RuleKind" AS ENUM ('webhook', 'alert');

CREATE TYPE "control"."DeliveryStatus" AS ENUM ('pending', 'delivered', 'failed');

CREATE TABLE "control"."Rule" (
    "id" TEXT NOT NULL,
    "tenantId" TEXT NOT NULL,
    "kind" "control"."RuleKind" NOT NULL,
    "name" TEXT NOT NULL,
    "condition" JSONB NOT NULL,
    "channel" JSONB NOT NULL,
    "secret" TEXT NOT NULL,
    "template" TEXT,
    "cooldownSeconds" INTEGER NOT NULL DEFAULT 0,
    "enabled" BOOLEAN NOT NULL DEFAULT true,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "revision" INTEGER NOT NULL DEFAULT 0,
    "progress" JSONB NOT NULL,
    "problem" TEXT,
    "target" TEXT NOT NULL,
    "sendAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "sender" TEXT,

    CONSTRAINT "Rule_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."Delivery" (
    "id" BIGSERIAL NOT NULL,
    "ruleId" TEXT NOT NULL,
    "messageId" TEXT NOT NULL,
    "type" TEXT NOT NULL,
    "payload" JSON NOT NULL,
    "block" INTEGER,
    "status" "control"."DeliveryStatus" NOT NULL DEFAULT 'pending',
    "attempts" INTEGER NOT NULL DEFAULT 0,
    "httpStatus" INTEGER,
    "error" TEXT,
    "createdAt" TIMESTAMPTZ NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "lastTryAt" TIMESTAMPTZ,

    CONSTRAINT "Delivery_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "control"."MonthlyDeliveries" (
    "tenantId" TEXT NOT NULL,
    "month" TEXT NOT NULL,
    "deliveries" INTEGER NOT NULL,

    CONSTRAINT "MonthlyDeliveries_pkey" PRIMARY KEY ("tenantId","month")
);

CREATE INDEX "Rule_tenantId_idx" ON "control"."Rule"("tenantId");

CREATE INDEX "Rule_target_idx" ON "control"."Rule"("target");

CREATE INDEX "Delivery_ruleId_id_idx" ON "control"."Delivery"("ruleId", "id");

CREATE INDEX "Delivery_status_ruleId_id_idx" ON "control"."Delivery"("status", "ruleId", "id");

CREATE INDEX "Delivery_createdAt_idx" ON "control"."Delivery"("createdAt");

ALTER TABLE "control"."Rule" ADD CONSTRAINT "Rule_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."Delivery" ADD CONSTRAINT "Delivery_ruleId_fkey" FOREIGN KEY ("ruleId") REFERENCES "control"."Rule"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "control"."MonthlyDeliveries" ADD CONSTRAINT "MonthlyDeliveries_tenantId_fkey" FOREIGN KEY ("tenantId") REFERENCES "control"."Tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;
