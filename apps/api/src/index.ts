export { createApi, type Api } from "./create-api.ts";
export { bootstrap, issueOwnKeys, type Bootstrapped, type OperatorKeys } from "./accounts/bootstrap.ts";
export { issueLink } from "./accounts/tickets.ts";
export { Deployer } from "./deploy/deployer.ts";
export { createDashboard } from "./dashboard/create-dashboard.ts";
export { createCatalog } from "./billing/catalog.ts";
export { stripeOf } from "./billing/stripe-client.ts";
export { QueryAccess } from "./access/query-access.ts";
