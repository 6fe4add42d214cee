// The global set-up of `npm run test:servers`, whose servers `npm test` does not need.
/* eslint-disable @typescript-eslint/no-require-imports */
const { install } = require('../../scripts/system-packages.cjs');

module.exports = () => install(['redis-server', 'postgres', 'rabbitmq-server', 'prometheus']);
