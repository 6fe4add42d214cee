// A policy that uses nothing of the library, so that its scores change only if the simulator does.

/** Makes up to three attempts within the deadline, with random waits between them. */
export const persistent = ({ clock, random }, deadlineMs) => ({
  execute: (attempt) =>
    new Promise((resolve, reject) => {
      const deadline = clock.setTimer(() => reject(new Error('Too late')), deadlineMs);
      const ending = (settle) => (outcome) => (deadline.cancel(), settle(outcome));
      const run = (left) =>
        attempt().then(ending(resolve), (error) => {
          if (left === 0) ending(reject)(error);
          else clock.setTimer(() => run(left - 1), 100 * random());
        });
      run(2);
    }),
});

/** Every score and the timeline's centres of weight, to twelve digits: Node's versions may differ in a sine's last bit. */
export function summaryOf({ served, load, medianMs, p99Ms, recoveryMs, timeline }) {
  const weighted = (field) => timeline.reduce((sum, moment, step) => sum + (step + 1) * moment[field], 0);
  const figures = [served, load, medianMs, p99Ms, recoveryMs, ...['asked', 'answered', 'sent', 'waitMs'].map(weighted)];
  return figures.map((figure) => Number(figure.toPrecision(12))).join(' ');
}
