-- AlterTable
ALTER TABLE "control"."Deployment" ADD COLUMN     "reuseBase" TEXT,
ADD COLUMN     "reuseBlock" INTEGER,
ADD COLUMN     "reuseNote" TEXT;
