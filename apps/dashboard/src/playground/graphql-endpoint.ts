import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import {
  buildClientSchema,
  getIntrospectionQuery,
  type ExecutionResult,
  type GraphQLSchema,
  type IntrospectionQuery,
} from "graphql";
import { RequestError, describeStatus, sendRequest } from "../api/send-request.ts";

export interface GraphqlEndpoint {
  url: string;
  /** Without one, the session or nothing is sent. */
  apiKey?: string;
}

export async function send<Data>({ url, apiKey }: GraphqlEndpoint, request: object): Promise<ExecutionResult<Data>> {
  const headers = { "content-type": "application/json", ...(apiKey && { authorization: `Bearer ${apiKey}` }) };
  const response = await sendRequest(new Request(url, { method: "POST", headers, body: JSON.stringify(request) }));
  const body = await response.json().catch(() => ({ error: { message: describeStatus(response.status) } }));
  return body.error ? { errors: [body.error] } : body;
}

export function useApiSchema(endpoint: GraphqlEndpoint, hash: string): UseQueryResult<GraphQLSchema> {
  return useQuery({
    queryKey: ["introspection", endpoint, hash],
    staleTime: "static",
    async queryFn() {
      const { data, errors } = await send<IntrospectionQuery>(endpoint, { query: getIntrospectionQuery() });
      if (!data) throw new RequestError(400, errors?.[0]?.message ?? "The schema cannot be read");
      return buildClientSchema(data);
    },
  });
}
