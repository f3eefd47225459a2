import type { Answer, Body } from "../api/client.ts";

export type RuleKind = "webhooks" | "alerts";
export type Rule = Answer<"/v1/tenants/{tenant}/alerts/{id}">;
export type NewAlert = Body<"/v1/tenants/{tenant}/alerts">;
export type Backtest = Answer<"/v1/tenants/{tenant}/alerts/backtest", "post">;
