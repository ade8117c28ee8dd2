// Middleware that reads a request's body into `req.body`, within the limit on its size.

import type { Request, RequestHandler } from 'express';
import qs from 'qs';
import { errorMessage, Invalid, Refusal } from '../base/errors.ts';
import { decodeText } from '../base/files/decode.ts';
import { assertStorable, type Json, parseJson, quote } from '../base/json.ts';
import { limits } from '../base/limits.ts';

/** The fields of a flat form, by name. */
export type Form = Record<string, string | undefined>;

declare module 'express-serve-static-core' {
  interface Request {
    /** The first file in a form that `parseUpload` has read. */
    file?: Buffer;
  }
}

const FORM = 'application/x-www-form-urlencoded';
/**
 * The prototype of a parsed form. Like null it has nothing to inherit, but V8 keeps objects with
 * this prototype in their fast form.
 */
const NO_MEMBERS: object = Object.freeze(Object.create(null));

const NO_BYTES = Buffer.alloc(0);

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Parses a flat form, and refuses one in which a name is repeated (RFC 6749 §3.2). */
export const parseForm: RequestHandler = bodyParser((text, type) => flatForm(text, type));

/** The one OAuth parameter that may be repeated (RFC 8707 §2). No value of it has a space. */
export const REPEATABLE_PARAMETER = 'resource';

/** Like `parseForm`, for OAuth requests. The values of a repeated `resource` are joined by spaces. */
export const parseOAuthForm: RequestHandler = bodyParser((text, type) =>
  flatForm(text, type, REPEATABLE_PARAMETER),
);

function flatForm(text: string, type: string, repeatable?: string): Form {
  if (text !== '' && type !== FORM) throw new Invalid(`the body must be ${FORM}`);

  const form: Form = Object.create(NO_MEMBERS);
  let fields = 0;

  for (const [name, value] of new URLSearchParams(text)) {
    const isRepeated = name in form;
    if (isRepeated && name !== repeatable)
      throw new Invalid(`the parameter ${quote(name)} is repeated`);
    if (++fields > limits.formFields)
      throw new Invalid(`a form has at most ${limits.formFields} fields`);
    form[name] = isRepeated ? `${form[name]} ${value}` : value;
  }
  return form;
}

/** Reads a body of any media type as text, in any encoding that a file may have. */
export const parseText: RequestHandler = bytesParser((bytes) => decodeText(bytes).text);

/** Parses a form that may hold a file, which becomes `req.file`. */
export const parseUpload: RequestHandler = (req, res, next) => {
  if (mediaType(req) !== 'multipart/form-data') return parseForm(req, res, next);

  readBody(req, next, (bytes) => readParts(req, bytes).then(() => next(), next));
};

async function readParts(req: Request, bytes: Buffer): Promise<void> {
  const parts = await new Response(bytes, {
    headers: { 'content-type': req.headers['content-type'] ?? '' },
  })
    .formData()
    .catch(() => Promise.reject(new Invalid('the body is not valid multipart/form-data')));

  req.body = Object.create(NO_MEMBERS);
  for (const [name, value] of parts) {
    if (typeof value === 'string') req.body[name] = value;
    else req.file ??= Buffer.from(await value.arrayBuffer());
  }
}

/**
 * Parses JSON, or a form with nested names in its place. An empty body becomes `{}` whatever its
 * media type, since AGILE's clients label empty bodies as either.
 */
export const parseJsonOrForm: RequestHandler = jsonOrFormParser(415);

/** Like `parseJsonOrForm`, for a protocol that prescribes the status for a wrong media type. */
export function jsonOrFormParser(wrongTypeStatus: number): RequestHandler {
  return bodyParser((text, type) => {
    if (text === '') return {};
    if (type !== FORM && type !== 'application/json') {
      throw new Refusal(wrongTypeStatus, `the body must be application/json or ${FORM}`);
    }

    const body = type === FORM ? nestedForm(text) : parseJson(text, 'the body');
    assertStorable(body);
    return body;
  });
}

function nestedForm(text: string): Json {
  // qs would silently drop this name.
  if ([...new URLSearchParams(text).keys()].some((name) => name.includes('__proto__'))) {
    throw new Invalid('"__proto__" cannot be used as a name');
  }

  // By default, curl labels any body as a form.
  if (/^\s*[[{]/.test(text))
    throw new Invalid('the body looks like JSON; send it as application/json');

  try {
    const form = qs.parse(text, {
      plainObjects: true,
      depth: limits.jsonDepth,
      strictDepth: true,
      parameterLimit: limits.formFields,
      arrayLimit: limits.formFields,
      throwOnLimitExceeded: true,
    });
    return JSON.parse(JSON.stringify(form));
  } catch (error) {
    throw new Invalid(`the form is too large: ${errorMessage(error)}`);
  }
}

/**
 * Makes middleware that reads the body as UTF-8, and sets `req.body` to what `parse` returns.
 * `parse` may throw to refuse the request.
 *
 * @example
 * const parseLines = bodyParser((text) => text.split('\n'));
 */
export function bodyParser(parse: (text: string, mediaType: string) => unknown): RequestHandler {
  return bytesParser((bytes, req) => parse(decode(bytes), mediaType(req)));
}

function bytesParser(parse: (bytes: Buffer, req: Request) => unknown): RequestHandler {
  return (req, _res, next) =>
    readBody(req, next, (bytes) => {
      try {
        req.body = parse(bytes, req);
      } catch (error) {
        return next(error);
      }
      next();
    });
}

function readBody(
  req: Request,
  refuse: (fault: Refusal) => void,
  use: (bytes: Buffer) => void,
): void {
  const fault = headerFault(req);
  if (fault) return void refuse(fault);

  // A small body has usually arrived whole by now, and taking it at once is faster than streaming it.
  // It is there even if its sender has hung up since, as a device that goes back to sleep may do.
  if (req.complete && !req.readableDidRead && req.readableLength <= limits.bodyBytes)
    return void use(req.readableLength > 0 ? req.read() : NO_BYTES);

  const chunks: Buffer[] = [];
  let size = 0;

  const onEnd = (): void => use(Buffer.concat(chunks, size));
  const onData = (chunk: Buffer): void => {
    size += chunk.length;
    if (size <= limits.bodyBytes) return void chunks.push(chunk);

    // The rest is read and dropped, so that the sender gets to see the response.
    req.off('data', onData).off('end', onEnd).resume();
    refuse(tooLarge());
  };
  req.on('data', onData).on('end', onEnd);
}

function headerFault({ headers }: Request): Refusal | undefined {
  if (Number(headers['content-length']) > limits.bodyBytes) return tooLarge();

  const encoding = headers['content-encoding'] ?? 'identity';
  return encoding === 'identity' ? undefined : new Refusal(415, 'the body must not be compressed');
}

function tooLarge(): Refusal {
  return new Refusal(413, `the body is larger than the limit of 1 MiB (${limits.bodyBytes} bytes)`);
}

function mediaType({ headers }: Request): string {
  const header = headers['content-type'] ?? '';
  const end = header.indexOf(';');

  return (end < 0 ? header : header.slice(0, end)).trim().toLowerCase();
}

function decode(bytes: Buffer): string {
  if (bytes.length === 0) return '';

  try {
    return utf8.decode(bytes);
  } catch {
    throw new Invalid('the body is not valid UTF-8');
  }
}
