export { FromContractPage as default } from "../../../subgraph/from-contract-page.tsx";
