ALTER TABLE "control"."Deployment" ADD COLUMN "manifestHistoryBlocks" INTEGER;

ALTER TABLE "control"."SubgraphGroup" ADD COLUMN "lastHashes" JSONB NOT NULL DEFAULT '{}';

ALTER TABLE "control"."Version" ADD COLUMN "historyBlocks" INTEGER, ADD COLUMN "servedAt" TIMESTAMPTZ;

-- Which of the existing versions have served was not recorded, so a rollback may pick any but a pending one.
UPDATE control."Version" v SET
  "historyBlocks" = (SELECT "historyBlocks" FROM control."Deployment" WHERE id = v."deploymentId"),
  "servedAt" = CASE WHEN NOT EXISTS (SELECT FROM control."Subgraph" WHERE "pendingVersionId" = v.id) THEN "createdAt" END;
