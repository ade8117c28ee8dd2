/** Call it first, so that an early signal cannot cut a start short. */
export function stopSignal(): Promise<unknown> {
  return new Promise((stop) => process.on('SIGTERM', stop).on('SIGINT', stop));
}
