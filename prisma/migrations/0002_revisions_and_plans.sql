-- API processes cache each tenant's keys and names, and poll one number to learn that these changed.
-- The triggers are deferred, so that the revision's row is the last lock a transaction takes.
CREATE FUNCTION control.raise_revision() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
  changed jsonb := to_jsonb(coalesce(NEW, OLD));
BEGIN
  INSERT INTO control."TenantRevision" AS r ("tenantId", revision)
  SELECT id, 1 FROM (
    SELECT id FROM control."Tenant" WHERE TG_TABLE_NAME = 'Plan' AND "planId" = changed ->> 'id'
    UNION SELECT changed ->> 'id' WHERE TG_TABLE_NAME = 'Tenant'
    UNION SELECT changed ->> 'tenantId'
    UNION SELECT "tenantId" FROM control."Subgraph" WHERE id = (changed ->> 'subgraphId')::int
  ) tenants WHERE id IS NOT NULL ORDER BY id
  ON CONFLICT ("tenantId") DO UPDATE SET revision = r.revision + 1;
  RETURN NULL;
END $$;

DO $$
DECLARE
  name text;
BEGIN
  FOREACH name IN ARRAY ARRAY['Plan', 'Tenant', 'ApiKey', 'Subgraph', 'Version', 'Tag', 'SubgraphGroup'] LOOP
    EXECUTE format('CREATE CONSTRAINT TRIGGER raise_revision AFTER INSERT OR UPDATE OR DELETE ON control.%I
      DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION control.raise_revision()', name);
  END LOOP;
END $$;

CREATE CONSTRAINT TRIGGER raise_revision AFTER UPDATE OF shard OR DELETE ON control."Deployment"
  DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION control.raise_revision();

INSERT INTO control."Plan" (id, name, listed, "baseCents", "includedQueries", "centsPer100k", limits) VALUES
  ('free', 'Free', true, 0, 100000, 0,
   '{"queries": 100000, "deployments": 3, "subscriptions": 20, "webhooks": 3, "alerts": 5, "groups": 2, "deliveries": 10000}'),
  ('growth', 'Growth', true, 4900, 1000000, 200,
   '{"deployments": 25, "subscriptions": 1000, "webhooks": 50, "alerts": 100, "groups": 20, "deliveries": 1000000}'),
  ('scale', 'Scale', true, 39900, 20000000, 100,
   '{"deployments": 250, "subscriptions": 10000, "webhooks": 500, "alerts": 1000, "groups": 200, "deliveries": 20000000}'),
  ('unlimited', 'Unlimited', false, 0, 0, 0, '{}');
