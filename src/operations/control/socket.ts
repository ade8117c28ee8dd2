// The control socket. LevelDB allows only one process, so commands reach a running server through a
// socket in its data directory. The socket has no authentication, since anyone who can open it
// could also open the store.

import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { chmod, rm } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { errorCode, errorMessage, Refusal, SetupError } from '../../base/errors.ts';
import { asText, jsonOrText, ownMember } from '../../base/json.ts';
import { mustLoad } from '../../base/must-load.ts';
import type { Store } from '../../store/store.ts';
import type { Core } from '../application.ts';
import { backupOf } from '../backup/format.ts';
import type { CommandResult, ControlCommand } from './commands.ts';

type SocketReply = { report: CommandResult } | { error: string };
/**
 * A request for a backup is answered with the backup's lines, and a command with one `SocketReply`.
 */
type SocketRequest = ControlCommand | { name: 'backup' };

const SOCKET_NAME = 'control.sock';
const LONGEST_SOCKET_PATH = 100;
const SILENCE_TIMEOUT_MS = 30_000;

/**
 * Starts listening on the control socket, and resolves to a function that closes it. The caller
 * must hold the store's lock.
 */
export async function openControlSocket(
  data: string,
  core: Core,
  issuer: string,
): Promise<() => Promise<void>> {
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    socket
      .on('error', () => socket.destroy())
      .setTimeout(SILENCE_TIMEOUT_MS, () => socket.destroy());
    void handleConnection(socket, core, issuer);
  });
  const { path, release } = socketPath(data);

  // A socket file that already exists was left by a crash.
  await rm(path, { force: true });
  await once(server.listen(path), 'listening');
  await chmod(path, 0o600);

  return async () => {
    await once(server.close(), 'close');
    release();
  };
}

/**
 * Has the running server carry out a command. Returns undefined if no server is running on this
 * data directory.
 */
export async function sendToServer(
  data: string,
  command: ControlCommand,
): Promise<CommandResult | undefined> {
  const socket = await connectTo(data);
  if (!socket) return undefined;

  const text = await readAll(socket.end(JSON.stringify(command)));
  if (!text) throw new SetupError('the server stopped before it answered');

  const reply: SocketReply = JSON.parse(text);
  if ('error' in reply) throw new SetupError(reply.error);
  return reply.report;
}

/**
 * Streams a backup from the running server. Returns undefined if no server is running on this data
 * directory.
 */
export async function backupFromServer(data: string): Promise<AsyncIterable<Buffer> | undefined> {
  const socket = (await connectTo(data))?.end(
    JSON.stringify({ name: 'backup' } satisfies SocketRequest),
  );
  return socket && throwOnErrorReply(socket);
}

/** Passes a backup's chunks on, or throws if the server sent an error reply instead. */
async function* throwOnErrorReply(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let isFirst = true;

  for await (const chunk of chunks) {
    if (isFirst && chunk.toString('utf8', 0, 9) === '{"error":')
      throw new SetupError(asText(ownMember(jsonOrText(chunk.toString()), 'error')));

    isFirst = false;
    yield chunk;
  }
}

/** Whether a server is listening on this data directory's control socket. */
export async function isServerRunning(data: string): Promise<boolean> {
  return (await connectTo(data))?.destroy() !== undefined;
}

async function handleConnection(socket: Socket, core: Core, issuer: string): Promise<void> {
  const reply = (content: SocketReply): void => void socket.end(JSON.stringify(content));

  try {
    const text = await readAll(socket);
    if (!text) return void socket.end();

    const request: SocketRequest = JSON.parse(text);
    // An import, or a check of a large store, can run for a long time without sending anything.
    socket.setTimeout(0);
    if (request.name === 'backup') return await sendBackup(socket, core.store);

    const { executeCommand } = await mustLoad(import('./commands.ts'));
    reply({ report: await executeCommand(core, issuer, request) });
  } catch (err) {
    if (!(err instanceof Refusal))
      core.logs.core.error({ cause: errorMessage(err) }, 'command failed');
    reply({ error: errorMessage(err) });
  }
}

// The first chunk is awaited before anything is sent. The store's files are checked at that point,
// so a failure can still be sent as an error reply.
async function sendBackup(socket: Socket, store: Store): Promise<void> {
  const chunks = backupOf(store)[Symbol.asyncIterator]();
  const first = await chunks.next();

  socket.setTimeout(SILENCE_TIMEOUT_MS);
  if (!first.done) socket.write(first.value);
  await pipeline({ [Symbol.asyncIterator]: () => chunks }, socket);
}

async function connectTo(data: string): Promise<Socket | undefined> {
  let release = (): void => {};

  try {
    const address = socketPath(data);
    release = address.release;

    const socket = connect(address.path);
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ECONNREFUSED') return undefined;
    throw new SetupError(`cannot reach the server through ${data}: ${errorMessage(error)}`);
  } finally {
    release();
  }
}

async function readAll(socket: Socket): Promise<string> {
  let text = '';
  socket.setEncoding('utf8').on('data', (chunk) => {
    text += chunk;
  });

  await once(socket, 'end');
  return text;
}

// Returns a path to the socket that is short enough, since the kernel truncates long ones. On
// Linux, a folder that is held open has a short path under /proc. `release` closes that folder.
function socketPath(data: string): { path: string; release(): void } {
  const path = join(data, SOCKET_NAME);
  if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return { path, release: () => {} };
  if (process.platform !== 'linux')
    throw new SetupError(`${data} is too long a path for a socket; choose a shorter --data`);

  const folder = openSync(data, 'r');
  return { path: `/proc/self/fd/${folder}/${SOCKET_NAME}`, release: () => closeSync(folder) };
}
