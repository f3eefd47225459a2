import type Stripe from "stripe";
export interface Invoice {
  id: string;
  number: string | null;
  status: string | null;
  createdAt: Date;
  currency: string;
  totalCents: number;
  remainingCents: number;
  url: string | null;
}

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
