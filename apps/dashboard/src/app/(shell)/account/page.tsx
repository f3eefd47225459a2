export { AccountPage as default } from "../../../team/account-page.tsx";
