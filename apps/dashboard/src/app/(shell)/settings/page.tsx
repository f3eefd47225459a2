export { TenantSettingsPage as default } from "../../../team/tenant-settings-page.tsx";
