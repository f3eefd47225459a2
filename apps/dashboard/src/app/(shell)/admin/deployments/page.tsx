export { DeploymentsPage as default } from "../../../../admin/deployments-page.tsx";
