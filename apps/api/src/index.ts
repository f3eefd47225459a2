export { QueryAccess } from "./access/query-access.ts";
export { createApi, type Api } from "./create-api.ts";
export { createDashboard } from "./dashboard/create-dashboard.ts";
