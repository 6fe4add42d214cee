import pRetry from 'p-retry';

const options = { retries: 2, minTimeout: 0 };

export const retry = (work) => (id) => pRetry(() => work(id), options);
