/** A request that will not be carried out. Its message is safe to show to the caller. */
export class Refusal extends Error {
  /** More members for a JSON answer. */
  details?: object;
  /** The dotted name of the input that is at fault, so that a form can mark it. */
  field?: string;

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  about(field: string | undefined): this {
    this.field ??= field;
    return this;
  }
}

/** Runs a check, and has whatever it refuses name `field`. */
export function checking<T>(field: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof Refusal ? error.about(field) : error;
  }
}

/** The same, for a promise's `catch`. */
export function blaming(field: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof Refusal ? error.about(field) : error;
  };
}

export class Invalid extends Refusal {
  constructor(message: string) {
    super(400, message);
  }
}

export class Unauthenticated extends Refusal {
  constructor(message: string) {
    super(401, message);
  }
}

export class Forbidden extends Refusal {
  constructor(message: string) {
    super(403, message);
  }
}

export class InsufficientScope extends Forbidden {
  constructor(readonly scope: string) {
    super(`this token lacks the scope "${scope}"`);
  }
}

export class NotFound extends Refusal {
  constructor(what: string) {
    super(404, `${what} does not exist`);
  }
}

export class Conflict extends Refusal {
  constructor(message: string) {
    super(409, message);
  }
}

export class TooSoon extends Refusal {
  constructor(
    cause: string,
    readonly retryAfter: number,
  ) {
    super(429, `${cause}; try again in ${retryAfter} second${retryAfter === 1 ? '' : 's'}`);
  }
}

/** A fault in the installation that its operator can mend. It is shown as one line. */
export class SetupError extends Error {}

export function errorCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
