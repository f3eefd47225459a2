export { AuditPage as default } from "../../../team/audit-page.tsx";
