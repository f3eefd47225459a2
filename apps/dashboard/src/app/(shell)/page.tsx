export { SubgraphList as default } from "../../subgraph/subgraph-list.tsx";
