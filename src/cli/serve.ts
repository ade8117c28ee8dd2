import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { SetupError } from '../base/errors.ts';
import type { ServerOptions } from '../config/config-file.ts';
import type { Application } from '../operations/application.ts';
import type { RunningServer } from '../operations/running-server.ts';
import { examples } from './examples.ts';
import { releaseMemoryWhenIdle } from './idle-memory.ts';
import { commandWithLocation } from './location.ts';
import { stopSignal } from './stop-signal.ts';

/** `lockgate serve`. SIGHUP reloads the TLS certificate, and SIGTERM or SIGINT stops the server. */
export function serve(app: Application): Command {
  return commandWithLocation('serve', 'run the server')
    .option('--port <number>', 'the port to listen on (LOCKGATE_PORT; default 3000)')
    .option('--host <address>', 'the address to listen on (LOCKGATE_HOST; default 127.0.0.1)')
    .option('--issuer <url>', 'the address that people and apps use (LOCKGATE_ISSUER)')
    .option('--mqtt-port <number>', 'run the MQTT broker on this port (LOCKGATE_MQTT_PORT)')
    .addHelpText(
      'after',
      examples(
        'lockgate serve --port 8080',
        'lockgate serve --config lockgate.yaml --env-file lockgate.env',
      ),
    )
    .action(async (options: ServerOptions) => {
      const stopAsked = stopSignal();

      let reload = (): void => {};
      process.on('SIGHUP', () => reload());

      let onLoadFailure = (_failure: Error): void => {};
      const loadFailed = new Promise<Error>((resolve) => {
        onLoadFailure = resolve;
      });

      const server = await app.createServer(options, onLoadFailure);
      reload = server.reloadCertificate;
      // By default, V8 lets the heap grow to four times the live data. The flag is set after the
      // start, because setting it earlier would invalidate Node's cache of compiled code.
      setFlagsFromString('--heap-growing-percent=30');
      releaseMemoryWhenIdle();

      console.log(greeting(server));

      const cause = await Promise.race([stopAsked, loadFailed]);
      await server.close();

      // A service manager restarts a server that exits with an error.
      if (cause instanceof Error) throw new SetupError(cause.message);
    });
}

function greeting({ issuer, mqtt, admin }: RunningServer): string {
  const running = [
    `Lockgate is running at ${issuer}`,
    ...(mqtt?.port ? [`MQTT is on port ${mqtt.port}`] : []),
    ...(mqtt?.tlsPort ? [`MQTT over TLS is on port ${mqtt.tlsPort}`] : []),
  ].join('\n');
  if (!admin) return running;
  if (!admin.password)
    return `${running}\nCreated the admin ${admin.userName}, as LOCKGATE_ADMIN_PASSWORD asked.`;

  return [
    running,
    '',
    `Sign in to ${issuer}/console as the admin. This is shown only once.`,
    `  User name: ${admin.userName}`,
    `  Password: ${admin.password}`,
    '',
  ].join('\n');
}
