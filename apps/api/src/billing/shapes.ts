import { PLAN_LIMITS } from "@sluice/control";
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
