export { SignIn as default } from "../../auth/auth-pages.tsx";
