import { Inject, Injectable } from "@nestjs/common";
import { Platform } from "@sluice/platform";
import { createTransport } from "nodemailer";

export interface Mail {
  to: string;
  subject: string;
  text: string;
}

/** Sends plain text, so that names which users chose stay text. */
@Injectable()
export class Mailer {
  constructor(@Inject(Platform) private readonly platform: Platform) {}

  /** Gives false if there is no mail server, or it failed. */
  async send(mail: Mail): Promise<boolean> {
    const { SMTP_URL: url, MAIL_FROM: from } = this.platform.settings;
    if (!url) return false;
    try {
      await createTransport({ url, connectionTimeout: 10_000, socketTimeout: 20_000 }).sendMail({ from, ...mail });
      return true;
    } catch (err) {
      this.platform.log.warn({ err }, "Mail could not be sent");
      return false;
    }
  }
}
