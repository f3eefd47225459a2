export { UsagePage as default } from "../../../billing/usage-page.tsx";
