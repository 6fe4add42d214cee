import CircuitBreaker from 'opossum';

function through(work, timeout) {
  const circuit = new CircuitBreaker(work, { timeout, resetTimeout: 60_000 });
  return (id) => circuit.fire(id);
}

/** It has no retry, so this is a breaker and a timeout only. */
export const three = (work) => through(work, 10_000);
export const breaker = (work) => through(work, false);
