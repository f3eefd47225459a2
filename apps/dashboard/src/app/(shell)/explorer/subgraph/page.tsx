export { PublishedPage as default } from "../../../../explorer/published-page.tsx";
