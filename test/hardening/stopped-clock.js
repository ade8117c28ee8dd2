// A clock that moves only when a test says so, for trying a time limit to the millisecond.

/** Stops both of the process's clocks for a suite. Call it after `useGateway`, which must close first. */
export function useStoppedClock() {
  const realDateNow = Date.now;
  let passed = 0;

  before(() => {
    const [system, steady] = [Date.now(), Math.ceil(performance.now())];

    Date.now = () => system + passed;
    performance.now = () => steady + passed;
  });

  after(() => {
    Date.now = realDateNow;
    delete performance.now;
  });

  return {
    pass(ms) {
      passed += ms;
    },
  };
}
