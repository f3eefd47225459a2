// Every connection of Sluice is opened here, so that all read URLs alike and start from the same session settings.
import pg from "pg";
import { distrustServer } from "./foreign-server.ts";
import { type PostgresAddress, readPostgresUrl, type Transport } from "./read-url.ts";

/** Statements and parsers rely on these, so neither the server's defaults nor a URL can change them. */
const FIXED_SETTINGS = {
  // Prisma's adapter sends and reads times without their offset.
  timezone: "UTC",
  datestyle: "ISO, MDY",
  intervalstyle: "postgres",
  bytea_output: "hex",
  extra_float_digits: "1",
  standard_conforming_strings: "on",
  default_transaction_isolation: "read committed",
};

/** A URL's `options` may change these. */
const USUAL_SETTINGS = {
  // So that a frozen process does not keep its locks.
  idle_in_transaction_session_timeout: "60s",
  // Compiling a plan costs more than Sluice's short statements take.
  jit: "off",
};

const USUAL_CONFIG = {
  application_name: "sluice",
  keepAlive: true,
  // A gateway drops a connection that is silent for some minutes, and tells neither end.
  keepAliveInitialDelayMillis: 60_000,
  connectionTimeoutMillis: 30_000,
};

export interface SessionOptions {
  /** Server settings that win over the URL's. */
  settings?: Record<string, string>;
  /** The URL is a tenant's: see `readPostgresUrl`. */
  foreign?: boolean;
}

/** It connects when first used. A connection that breaks fails its next statement, and is then replaced. */
export function openPool(url: string, { settings, foreign, ...config }: SessionOptions & pg.PoolConfig = {}): pg.Pool {
  const address = readPostgresUrl(url, { foreign });
  const pool = new NegotiatingPool(address, {
    ...USUAL_CONFIG,
    ...config,
    ...address.config,
    onConnect: (client) => startSession(client, address, settings),
  });
  // Unheard, the event would end the process.
  return pool.on("error", () => {});
}

/** One connection, which the caller ends. */
export function openClient(
  url: string,
  { settings, foreign, ...config }: SessionOptions & pg.ClientConfig = {},
): Promise<pg.Client> {
  const connect = async (address: PostgresAddress, ssl: Transport): Promise<pg.Client> => {
    const client = new pg.Client({ ...USUAL_CONFIG, ...config, ...address.config, ssl });
    if (foreign) distrustServer(client);
    try {
      await client.on("error", () => {}).connect();
      await startSession(client, address, settings);
      return client;
    } catch (error) {
      void client.end();
      throw error;
    }
  };
  return Promise.try(() => readPostgresUrl(url, { foreign })).then((address) =>
    negotiate(address.transports, (ssl) => connect(address, ssl)),
  );
}

/** Settings go in a statement and not in the startup message, where PgBouncer refuses all but a few. */
async function startSession(client: pg.ClientBase, address: PostgresAddress, own = {}): Promise<void> {
  client.on("error", () => {});
  const settings = Object.entries({ ...USUAL_SETTINGS, ...address.settings, ...FIXED_SETTINGS, ...own });
  const calls = settings.map(
    ([name, value]) => `set_config(${pg.escapeLiteral(name)}, ${pg.escapeLiteral(value)}, false)`,
  );
  await client.query(`select ${calls.join(", ")}`);
}

const NO_TLS = "The server does not support SSL connections";
/** pg_hba.conf has no line for the connection, or a pooler wants the other transport. */
const REFUSAL_CODES = ["28000", "08P01"];

/** `sslmode=prefer` and `allow` try the other transport when the server turns down the first. */
async function negotiate<T>([first, second]: Transport[], connect: (ssl: Transport) => Promise<T>): Promise<T> {
  try {
    return await connect(first!);
  } catch (error) {
    const { message, code = "" } = error as pg.DatabaseError;
    const turnedDown = message === NO_TLS || REFUSAL_CODES.includes(code) || code.startsWith("ERR_SSL");
    if (second === undefined || !turnedDown) throw error;
    return connect(second).catch((later: pg.DatabaseError) => {
      // The error that is not about the transport says what is really wrong.
      throw message !== NO_TLS && (later.message === NO_TLS || later.code === code) ? error : later;
    });
  }
}

type Lend = (error: Error | undefined, client: pg.PoolClient | undefined, done: (release?: unknown) => void) => void;

/** Opens each connection the way that worked last, and the other way if `sslmode` allows that. */
class NegotiatingPool extends pg.Pool {
  #transports: Transport[];

  constructor({ transports }: PostgresAddress, config: pg.PoolConfig) {
    super({ ...config, ssl: transports[0] });
    this.#transports = transports;
  }

  override connect(): Promise<pg.PoolClient>;
  override connect(callback: Lend): void;
  override connect(callback?: Lend): Promise<pg.PoolClient> | void {
    const lent = negotiate(this.#transports, (ssl) => {
      if (ssl !== this.#transports[0]) this.#transports = this.#transports.toReversed();
      this.options.ssl = ssl;
      return super.connect();
    });
    if (!callback) return lent;
    lent.then(
      (client) => callback(undefined, client, (release) => client.release(release as Error | undefined)),
      (error: Error) => callback(error, undefined, () => {}),
    );
  }
}
