type Fault = 'policy' | 'damaged' | 'authority' | 'epoch' | 'attributes';

/** Why something cannot be encrypted or decrypted. With the code `epoch`, a key of that epoch is needed. */
export class EncryptionError extends Error {
  override readonly name = 'EncryptionError';

  constructor(
    readonly code: Fault,
    message: string,
    readonly epoch?: number,
  ) {
    super(message);
  }
}

export function damaged(what: string): EncryptionError {
  return new EncryptionError('damaged', `${what} is damaged`);
}
