export { SystemPage as default } from "../../../../admin/system-page.tsx";
