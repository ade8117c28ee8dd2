// Reads and checks the password hashes that other products make: bcrypt, Argon2 and PBKDF2.

import { pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { verify } from '@node-rs/argon2';
import { mustLoad } from '../../base/must-load.ts';

/**
 * The most that checking one hash may cost. Anyone who knows a user's name can start a check, so
 * the limits are what a small gateway can bear. They admit the defaults of today's products.
 */
const LIMITS = {
  bcryptCost: 15,
  argon2KiB: 128 * 1024,
  argon2Passes: 32,
  argon2KiBInAllPasses: 512 * 1024,
  argon2Lanes: 16,
  pbkdf2Iterations: 2_000_000,
  saltBytes: 128,
  outputBytes: 128,
};

/** A shorter output would let wrong passwords match by chance. */
const FEWEST_OUTPUT_BYTES = 16;

const DIGEST_BYTES = { sha1: 20, sha256: 32, sha512: 64 };

const BCRYPT = /^\$2[aby]\$(\d\d)\$[./A-Za-z\d]{53}$/;
const ARGON2 = /^\$(argon2(?:id|i|d))\$(?:v=(16|19)\$)?((?:[mtp]=\d+,?){3})\$([^$]+)\$([^$]+)$/;
const PBKDF2 = /^\$pbkdf2(?:-(sha\d+))?\$(?:i=)?(\d+)(?:,l=\d+)?\$([^$]+)\$([^$]+)$/;
const DJANGO_PBKDF2 = /^pbkdf2_(sha\d+)\$(\d+)\$([^$]+)\$([^$]+)$/;

/** A hash whose form is understood. */
export interface ImportedHash {
  algorithm: 'bcrypt' | 'Argon2' | 'PBKDF2';
  /** The hash as it is stored, which `parseImportedHash` reads back. */
  text: string;
  /** The limit that the hash is past, if there is one. Such a hash must not be checked. */
  excess: string | undefined;
  matches(password: string): Promise<boolean>;
}

/** Returns undefined for a hash of another kind, and for one that is damaged. */
export function parseImportedHash(text: string): ImportedHash | undefined {
  return parseBcrypt(text) ?? parseArgon2(text) ?? parsePbkdf2(text);
}

function parseBcrypt(text: string): ImportedHash | undefined {
  const cost = Number(BCRYPT.exec(text)?.[1] ?? 0);
  if (cost < 4) return undefined;

  return {
    algorithm: 'bcrypt',
    text,
    excess: excessOf('cost', cost, LIMITS.bcryptCost),
    matches: async (password) => (await mustLoad(import('bcryptjs'))).compare(password, text),
  };
}

function parseArgon2(written: string): ImportedHash | undefined {
  // Hashes from before version 19 do not name their version.
  const [, variant, version = '16', settings = '', saltText, outputText] =
    ARGON2.exec(written) ?? [];
  const [memory = 0, passes = 0, lanes = 0] = [/m=(\d+)/, /t=(\d+)/, /p=(\d+)/].map((setting) =>
    Number(setting.exec(settings)?.[1] ?? 0),
  );
  const salt = fromBase64(saltText);
  const output = fromBase64(outputText);

  // RFC 9106 §3.1 asks for 8 KiB in each lane, and the library for 8 bytes of salt.
  if (passes < 1 || lanes < 1 || memory < 8 * lanes) return undefined;
  if (salt.length < 8 || output.length < FEWEST_OUTPUT_BYTES) return undefined;

  const head = `$${variant}$v=${version}$m=${memory},t=${passes},p=${lanes}`;
  const text = `${head}$${toBase64(salt)}$${toBase64(output)}`;

  return {
    algorithm: 'Argon2',
    text,
    excess:
      excessOf('memory in KiB', memory, LIMITS.argon2KiB) ??
      excessOf('number of passes', passes, LIMITS.argon2Passes) ??
      excessOf('memory in KiB times its passes', memory * passes, LIMITS.argon2KiBInAllPasses) ??
      excessOf('number of lanes', lanes, LIMITS.argon2Lanes) ??
      // The library reads no longer salt or output than these.
      excessOf('salt in bytes', salt.length, 48) ??
      excessOf('output in bytes', output.length, 64),
    matches: (password) => verify(text, password),
  };
}

function parsePbkdf2(written: string): ImportedHash | undefined {
  const django = DJANGO_PBKDF2.exec(written);
  const [, digest = 'sha1', count, saltText = '', outputText] =
    django ?? PBKDF2.exec(written) ?? [];
  const iterations = Number(count ?? 0);
  // Django uses its salt as it is written.
  const salt = django ? Buffer.from(saltText) : fromBase64(saltText);
  const output = fromBase64(outputText);

  if (digest !== 'sha1' && digest !== 'sha256' && digest !== 'sha512') return undefined;
  if (iterations < 1 || salt.length === 0 || output.length < FEWEST_OUTPUT_BYTES) return undefined;

  // RFC 8018 §5.2: each further block repeats all the iterations, and the first proves the password.
  const firstBlock = output.subarray(0, DIGEST_BYTES[digest]);

  return {
    algorithm: 'PBKDF2',
    text: `$pbkdf2-${digest}$${iterations}$${toBase64(salt)}$${toBase64(output)}`,
    excess:
      excessOf('number of iterations', iterations, LIMITS.pbkdf2Iterations) ??
      excessOf('salt in bytes', salt.length, LIMITS.saltBytes) ??
      excessOf('output in bytes', output.length, LIMITS.outputBytes),
    matches: async (password) =>
      timingSafeEqual(
        await promisify(pbkdf2)(password, salt, iterations, firstBlock.length, digest),
        firstBlock,
      ),
  };
}

function excessOf(what: string, value: number, limit: number): string | undefined {
  return value > limit ? `its ${what} is ${value}, and the limit is ${limit}` : undefined;
}

/** Decodes Base64, in which passlib writes `.` for `+`. Any other text gives no bytes. */
function fromBase64(text = ''): Buffer {
  const isBase64 = /^[A-Za-z\d+./]+={0,2}$/.test(text);
  return Buffer.from(isBase64 ? text.replaceAll('.', '+') : '', 'base64');
}

function toBase64(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('=', '');
}
