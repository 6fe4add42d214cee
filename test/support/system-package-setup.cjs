// Jest's global set-up: it runs once, before any worker and outside every test's timeout.
/* eslint-disable @typescript-eslint/no-require-imports */
const { install } = require('../../scripts/system-packages.cjs');

module.exports = () => install(['redis-server', 'chromium', 'promtool']);
