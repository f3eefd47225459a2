export { SubgraphPage as default } from "../../../subgraph/subgraph-page.tsx";
