export { WebhooksPage as default } from "../../../rules/webhooks-page.tsx";
