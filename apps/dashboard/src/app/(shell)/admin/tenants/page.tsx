export { TenantsPage as default } from "../../../../admin/tenants-page.tsx";
