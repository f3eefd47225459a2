export { Reset as default } from "../../auth/auth-pages.tsx";
