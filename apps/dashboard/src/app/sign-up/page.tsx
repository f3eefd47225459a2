export { SignUp as default } from "../../auth/auth-pages.tsx";
