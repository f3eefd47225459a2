import { Role } from "@sluice/prisma";
import { z } from "zod";

export const role = z.enum(Role);
export const ticket = z.string().trim().max(100);
export const tenantName = z.object({ slug: z.string(), name: z.string() });
export const user = z.object({
  id: z.string(),
  email: z.string().nullable(),
  wallet: z.string().nullable(),
  admin: z.boolean(),
});
