import type { Writable } from "node:stream";
import pg from "pg";

const COPY_HEADER = Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1");
const COPY_TRAILER = Buffer.from([0xff, 0xff]);
const COPY_DATA = 0x64;
const COPY_DONE = Buffer.from([0x63, 0, 0, 0, 4]);

/**
 * Statements and the data of their COPYs, sent at once: a commit costs one round trip however many tables it writes.
 * The protocol allows that, since after an error the server discards the COPY data that follows. Such a query takes
 * no parameters, so each value must pass through `literal`.
 */
export class Script {
  readonly #statements: string[] = [];
  readonly #copies: Uint8Array[][] = [];

  add(...statements: string[]): this {
    for (const statement of statements) this.#statements.push(statement);
    return this;
  }

  /** `target` is a table with its list of columns; `chunks` come from BinaryRows. */
  copy(target: string, chunks: Uint8Array[]): this {
    this.#copies.push([COPY_HEADER, ...chunks, COPY_TRAILER]);
    return this.add(`copy ${target} from stdin (format binary)`);
  }

  run(client: pg.ClientBase): Promise<void> {
    const text = this.#statements.join(";\n");
    const ignore = (): void => {};
    return new Promise((resolve, reject) => {
      const query = {
        submit: ({ stream }: pg.Connection): void => this.#send(stream, text),
        handleError: reject,
        handleReadyForQuery: () => resolve(),
        handleRowDescription: ignore,
        handleDataRow: ignore,
        handleCommandComplete: ignore,
        handleEmptyQuery: ignore,
        handleCopyInResponse: ignore,
      };
      client.query(query);
    });
  }

  #send(stream: Writable, text: string): void {
    const send = (type: number, body: Uint8Array): void => {
      const header = Buffer.allocUnsafe(5);
      header.writeInt32BE(body.length + 4, header.writeUInt8(type));
      stream.write(header);
      stream.write(body);
    };
    stream.cork();
    send("Q".charCodeAt(0), Buffer.from(`${text}\0`));
    for (const chunks of this.#copies) {
      for (const chunk of chunks) send(COPY_DATA, chunk);
      stream.write(COPY_DONE);
    }
    stream.uncork();
  }
}

/** A value as SQL. Postgres text cannot hold U+0000, which is left out. */
export function literal(value: string | number | boolean | null): string {
  if (typeof value !== "string") return String(value);
  // pg.escapeLiteral goes one character at a time, which is slow on the megabytes of ids that a commit may hold.
  return `E'${value.replaceAll("\0", "").replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;
}

export function hexLiteral(hex: string | null): string {
  return hex === null ? "null" : `decode(${literal(hex.slice(2))}, 'hex')`;
}

/** `json` keeps the text as it is; `jsonb` would refuse U+0000 and lone surrogates. */
export function jsonLiteral(value: unknown): string {
  return value === null ? "null" : `${literal(JSON.stringify(value))}::json`;
}

export function isDatabaseError(error: unknown, ...codes: string[]): error is pg.DatabaseError {
  return error instanceof pg.DatabaseError && codes.some((code) => error.code?.startsWith(code));
}
