import type { ErrorRequestHandler } from 'express';
import type { Logger } from 'pino';
import { Invalid } from '../../errors.ts';
import { challenge, refusalFor, setRefusalStatus } from '../../http/errors.ts';

export const SCIM_TYPE = 'application/scim+json';
export const MESSAGES = 'urn:ietf:params:scim:api:messages:2.0';

export class ScimError extends Invalid {
  constructor(
    readonly scimType: string,
    detail: string,
  ) {
    super(detail);
  }
}

/** RFC 7644 §3.12. */
export function scimErrors(log: Logger): ErrorRequestHandler {
  return (error, req, res, _next) => {
    const refusal = refusalFor(error, req, log);
    const { status, message: detail } = refusal;
    const scimType =
      refusal instanceof ScimError
        ? refusal.scimType
        : { 400: 'invalidValue', 409: /exists|taken/.test(detail) ? 'uniqueness' : undefined }[
            status
          ];

    challenge(res, refusal);
    setRefusalStatus(res, refusal)
      .type(SCIM_TYPE)
      .json({ schemas: [`${MESSAGES}:Error`], status: String(status), scimType, detail });
  };
}
