// Hands mail to the operator's mail server. The operator names that server, and no user does, so the
// guarded client's rules about addresses do not apply.

import type { Transporter } from 'nodemailer';
import { errorCode, errorMessage } from '../base/errors.ts';
import { mustLoad } from '../base/must-load.ts';
import type { SendResult } from './outbox-sender.ts';

export interface SmtpSettings {
  host: string;
  port: number;
  /** TLS from the first byte, TLS after the command STARTTLS, or no TLS. */
  security: 'tls' | 'starttls' | 'none';
  user?: string;
  password?: string;
  /** The sender's address. */
  from: string;
  /** The certificates to trust in place of the usual ones, in PEM. */
  ca?: string;
}

/** A mail as it is sent. It has no HTML part, so nothing that a user wrote can become markup. */
export interface PlainMail {
  senderName: string;
  to: string;
  subject: string;
  text: string;
}

/** The longest that handing over one mail may take. */
export const SMTP_SECONDS = 30;

/** A server that has not greeted within this time is not there. */
const CONNECTING_MS = 10_000;

const LONGEST_FAULT = 400;

/** RFC 4954 §6. */
const AUTHENTICATION_REQUIRED = 530;

/** A mail server, which gets a new connection for each mail. */
export class SmtpServer {
  readonly #settings: SmtpSettings;

  constructor(settings: SmtpSettings) {
    this.#settings = settings;
  }

  /** The host and the port, to show to an admin. */
  get name(): string {
    return `${this.#settings.host}:${this.#settings.port}`;
  }

  get from(): string {
    return this.#settings.from;
  }

  /** Connects and signs in, but sends nothing. Resolves to what went wrong, if anything did. */
  async check(): Promise<string | undefined> {
    try {
      await (await this.#transport()).verify();
      return undefined;
    } catch (error) {
      return this.#describe(error);
    }
  }

  async send(mail: PlainMail, stopping?: AbortSignal): Promise<SendResult> {
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    const timer = setTimeout(abort, SMTP_SECONDS * 1000);
    stopping?.addEventListener('abort', abort);

    try {
      const transport = await this.#transport();
      await transport.sendMail({
        from: { name: mail.senderName, address: this.from },
        to: { name: '', address: mail.to },
        subject: mail.subject,
        text: mail.text,
        // RFC 3834 §5: this keeps out-of-office programs from answering.
        headers: { 'Auto-Submitted': 'auto-generated' },
        signal: attempt.signal,
      });
      return { is: 'sent' };
    } catch (error) {
      if (stopping?.aborted) return { is: 'interrupted' };
      return { is: isFinal(error) ? 'refused' : 'failed', fault: this.#describe(error) };
    } finally {
      clearTimeout(timer);
      stopping?.removeEventListener('abort', abort);
    }
  }

  async #transport(): Promise<Transporter> {
    const { host, port, security, user, password, ca } = this.#settings;
    if (user && !password)
      throw new Error('"mail" has a user but no password; set LOCKGATE_MAIL_PASSWORD');

    const { createTransport } = await mustLoad(import('nodemailer'));
    return createTransport({
      // nodemailer would ask DNS about this name, and the answer could lead off this machine.
      ...(host === 'localhost' ? { host: '127.0.0.1', servername: host } : { host }),
      port,
      secure: security === 'tls',
      requireTLS: security === 'starttls',
      ignoreTLS: security === 'none',
      tls: ca ? { ca } : {},
      auth: user ? { user, pass: password } : undefined,
      connectionTimeout: CONNECTING_MS,
      greetingTimeout: CONNECTING_MS,
      socketTimeout: SMTP_SECONDS * 1000,
      socketCloseTimeout: 0,
    });
  }

  /** Says in one line why an attempt failed. A server may repeat secrets, so they are taken out. */
  #describe(error: unknown): string {
    const { user = '', password } = this.#settings;
    const base64 = (text: string): string => Buffer.from(text).toString('base64');
    const secrets = password ? [base64(`\0${user}\0${password}`), base64(password), password] : [];

    const said = secrets
      .reduce((text, secret) => text.replaceAll(secret, '…'), errorMessage(error))
      .replace(/[0-9a-f]{64}/g, '…')
      .replace(/[\s\p{Cc}]+/gu, ' ');
    return `${this.name} ${summaryOf(error)} (${said.trim().slice(0, LONGEST_FAULT)})`;
  }
}

/**
 * Whether the server has refused this mail for good (RFC 5321 §4.2.1). A refusal of the password or
 * of the sender is not final, since the mail can go once the operator has mended the settings.
 */
function isFinal(error: unknown): boolean {
  if (!(error instanceof Error && 'responseCode' in error && 'command' in error)) return false;

  const status = Number(error.responseCode);
  const isAboutThisMail = error.command === 'RCPT TO' || error.command === 'DATA';
  return isAboutThisMail && status >= 500 && status !== AUTHENTICATION_REQUIRED;
}

function summaryOf(error: unknown): string {
  const [code, message] = [errorCode(error), errorMessage(error)];

  if (code === 'EAUTH') return 'did not accept the user name and password';
  if (code === 'EENVELOPE' || code === 'EMESSAGE') return 'did not take the mail';
  if (code === 'EDNS') return 'was not found';
  if (code === 'ETIMEDOUT' || code === 'EABORT') return 'did not answer in time';
  if (/certificate/i.test(message)) return 'has a certificate that is not trusted; see "mail.ca"';
  if (code === 'ETLS' || /SSL routines/.test(message))
    return 'did not start TLS; check "mail.port" and "mail.security"';
  return 'could not be used';
}
