import { PLAN_LIMITS } from "@sluice/platform";
import type Stripe from "stripe";
import { z } from "zod";
import { time } from "../http/shapes.ts";

export const plan = z.object({
  id: z.string(),
  name: z.string(),
  listed: z.boolean(),
  baseCents: z.int(),
  includedQueries: z.int(),
  centsPer100k: z.int(),
  limits: PLAN_LIMITS,
});

export const invoice = z.object({
  id: z.string(),
  number: z.string().nullable(),
  status: z.string().nullable(),
  createdAt: time,
  currency: z.string(),
  totalCents: z.int(),
  remainingCents: z.int(),
  url: z.string().nullable(),
});

export type Invoice = z.output<typeof invoice>;

export function toInvoice({ id, number, status, currency, ...rest }: Stripe.Invoice): Invoice {
  const amounts = { totalCents: rest.total, remainingCents: rest.amount_remaining };
  return {
    id,
    number,
    status,
    currency,
    ...amounts,
    createdAt: new Date(rest.created * 1000),
    url: rest.hosted_invoice_url ?? null,
  };
}
