import { randomBytes } from "node:crypto";
import pg from "pg";

/** Creates an empty database on the test run's Postgres server and returns its URL. */
export async function freshDatabase(serverUrl = process.env.TEST_POSTGRES_URL): Promise<string> {
  if (!serverUrl) throw new Error("TEST_POSTGRES_URL is not set: run the tests through Vitest");
  const name = `test_${randomBytes(6).toString("hex")}`;
  const client = new pg.Client(serverUrl);
  await client.connect();
  try {
    await client.query(`create database ${name}`);
  } finally {
    await client.end();
  }
  return Object.assign(new URL(serverUrl), { pathname: name }).href;
}
