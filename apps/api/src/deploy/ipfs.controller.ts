import { unescape } from "node:querystring";
import {
  Catch,
  Controller,
  Inject,
  Post,
  Query,
  Req,
  Res,
  UseFilters,
  type ArgumentsHost,
  type ExceptionFilter,
} from "@nestjs/common";
import { RateLimits, Refusal, type RefusalCode } from "@sluice/control";
import { FILE_LIMITS, FileError, FileStore, type FileErrorCode, type Upload } from "@sluice/files";
import { causeOf } from "@sluice/platform";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { Endpoint } from "../http/endpoint.ts";
import { toRefusal } from "../http/error-filter.ts";
import { ERROR_STATUS } from "../http/error-status.ts";

const CALLS = { points: 1200, seconds: 60, of: "IPFS calls" };
const UPLOADED_KIB = { points: 256 * 1024, seconds: 3600, of: "bytes uploaded" };

const FILE_ERRORS: Record<FileErrorCode, RefusalCode> = {
  invalid: "invalid",
  "too-large": "too_large",
  "not-found": "not_found",
  unavailable: "unavailable",
  full: "unavailable",
};

const addQuery = z.object({
  "cid-version": z.coerce
    .number()
    .pipe(z.literal([0, 1]))
    .optional(),
  "raw-leaves": z.stringbool().optional(),
  "wrap-with-directory": z.stringbool().optional(),
});
const pathQuery = z.object({ arg: z.string().max(4096) });

/** IPFS clients show an error only in kubo's shape. */
@Catch()
class KuboErrorFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    const refusal = error instanceof FileError ? new Refusal(FILE_ERRORS[error.code], error.message) : error;
    const { code, message, retryAfter } = toRefusal(refusal, http.getRequest());
    const reply = http.getResponse<FastifyReply>();
    if (retryAfter) reply.header("retry-after", retryAfter);
    void reply.status(ERROR_STATUS[code]).type("application/json").send({ Message: message, Code: 0, Type: "error" });
  }
}

/** The calls that graph-cli makes to IPFS. It sends no key with them, so they are limited by the caller's address. */
@Controller("api/v0")
@UseFilters(KuboErrorFilter)
export class IpfsController {
  constructor(
    @Inject(FileStore) private readonly files: FileStore,
    @Inject(RateLimits) private readonly rateLimits: RateLimits,
  ) {}

  @Post("add")
  @Endpoint({ access: "public", summary: "Upload files", query: addQuery })
  async add(
    @Req() request: FastifyRequest,
    @Query() query: z.output<typeof addQuery>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<string> {
    await this.#limit(request);
    const { uploads, bytes } = await readUploads(request);
    await this.rateLimits.spendByAddress("upload", request.ip, UPLOADED_KIB, Math.ceil(bytes / 1024));
    const added = await this.files.add(uploads, {
      cidVersion: query["cid-version"],
      rawLeaves: query["raw-leaves"],
      wrapWithDirectory: query["wrap-with-directory"],
    });
    // Old upload clients read the reply as one JSON object for each line only with this header, as kubo sends it.
    reply.type("application/json").header("x-chunked-output", "1");
    return added
      .map(({ name, cid, size }) => `${JSON.stringify({ Name: name, Hash: cid, Size: String(size) })}\n`)
      .join("");
  }

  @Post("pin/add")
  @Endpoint({ access: "public", summary: "Check that content is here", query: pathQuery })
  async pin(@Req() request: FastifyRequest, @Query("arg") path: string): Promise<object> {
    await this.#limit(request);
    return { Pins: [await this.files.pin(path)] };
  }

  @Post("cat")
  @Endpoint({ access: "public", summary: "Read a file", query: pathQuery })
  async cat(
    @Req() request: FastifyRequest,
    @Query("arg") path: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Buffer> {
    await this.#limit(request);
    const bytes = await this.files.cat(path);
    reply.type("application/octet-stream").header("x-content-type-options", "nosniff");
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  #limit({ ip }: FastifyRequest): Promise<void> {
    return this.rateLimits.spendByAddress("ipfs", ip, CALLS);
  }
}

async function readUploads(request: FastifyRequest): Promise<{ uploads: Upload[]; bytes: number }> {
  if (!request.isMultipart()) throw new Refusal("invalid", "An upload is sent as multipart/form-data");
  const { uploadBytes, uploadEntries } = FILE_LIMITS;
  const limits = { fileSize: uploadBytes + 1, parts: uploadEntries, files: uploadEntries };
  const uploads: Upload[] = [];
  let bytes = 0;
  try {
    for await (const part of request.files({ limits, preservePath: true, isPartAFile: () => true })) {
      const chunks: Buffer[] = [];
      for await (const chunk of part.file) {
        bytes += chunk.length;
        if (bytes > uploadBytes) throw new Refusal("too_large", `An upload may hold ${uploadBytes} bytes`);
        chunks.push(chunk);
      }
      const content = part.mimetype === "application/x-directory" ? undefined : Buffer.concat(chunks);
      uploads.push({ path: unescape(part.filename ?? ""), content });
    }
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal("invalid", `The upload is malformed: ${causeOf(error)}`);
  }
  return { uploads, bytes };
}
