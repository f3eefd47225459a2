import type { Logger, Settings } from "@sluice/platform";
import { createTransport } from "nodemailer";

export interface Mail {
  to: string;
  subject: string;
  text: string;
}

export type MailOutcome = "sent" | "no mail server" | "failed";

/** Sends plain text, so that names which users chose stay text. */
export class Mailer {
  readonly #settings: Settings;
  readonly #log: Logger;

  constructor(settings: Settings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
  }

  async send(mail: Mail): Promise<MailOutcome> {
    const { SMTP_URL: url, MAIL_FROM: from } = this.#settings;
    if (!url) return "no mail server";
    try {
      await createTransport({ url, connectionTimeout: 10_000, socketTimeout: 20_000 }).sendMail({ from, ...mail });
      return "sent";
    } catch (err) {
      this.#log.warn({ err }, "Mail could not be sent");
      return "failed";
    }
  }
}
