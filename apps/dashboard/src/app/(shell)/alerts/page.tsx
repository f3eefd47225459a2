export { AlertsPage as default } from "../../../rules/alerts-page.tsx";
