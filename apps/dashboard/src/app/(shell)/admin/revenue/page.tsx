export { RevenuePage as default } from "../../../../admin/revenue-page.tsx";
