export { BillingPage as default } from "../../../billing/billing-page.tsx";
