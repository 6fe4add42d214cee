// The global set-up of `npm run test:compat`.
/* eslint-disable @typescript-eslint/no-require-imports */
const { install } = require('../../scripts/system-packages.cjs');

module.exports = () => install(['redis-server', 'postgres', 'chromium', 'promtool']);
