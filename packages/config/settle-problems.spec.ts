import { Problems } from '../core/index.js';
import { readConfiguration } from './read-configuration.js';
import { settleProblems } from './settle-problems.js';

describe('under strict', () => {
  const settle = (problems) => {
    const logged = [];
    const logger = { warn: (message) => logged.push(message) };
    settleProblems(problems, readConfiguration({ file: [], env: {} }, problems), { strict: true, logger });
    return logged;
  };

  it('a notice is logged once, and is no error', () => {
    const problems = new Problems();
    const notice = { key: 'retry', message: 'worth knowing' };
    problems.notices.push(notice, notice);
    expect(settle(problems)).toEqual([expect.stringContaining('worth knowing')]);
  });

  it('a warning is an error', () => {
    const problems = new Problems();
    problems.warnings.push({ key: 'retry', message: 'misread' });
    expect(() => settle(problems)).toThrow('misread');
  });
});
