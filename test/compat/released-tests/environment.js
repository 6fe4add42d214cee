// The Jest environment of a release's tests. A test that is listed as a difference passes only by failing.
import { relative } from 'node:path';
import { TestEnvironment } from 'jest-environment-node';
import { DIFFERENCES } from './differences.js';

const LIST = 'test/compat/released-tests/differences.js';
/** The comparisons get minutes, which a released test that hangs would use up. */
const TIMEOUT_MS = 60_000;
/** Some differences show as a wait that never ends. */
const FAILING_TIMEOUT_MS = 5000;

const titleOf = ({ name, parent }) => (parent ? `${titleOf(parent)} ${name}`.trim() : '');
const testsIn = (block) => block.children.flatMap((child) => (child.children ? testsIn(child) : [child]));

export default class ReleasedTests extends TestEnvironment {
  #home = process.cwd();
  #stage;
  #expected;
  #failed = new Set();

  constructor(config, context) {
    super(config, context);
    const { rootDir, testEnvironmentOptions } = config.projectConfig;
    this.#stage = rootDir;
    this.#expected = DIFFERENCES.filter(({ releases }) => releases.includes(testEnvironmentOptions.version)).flatMap(
      ({ tests }) => tests[relative(rootDir, context.testPath)] ?? [],
    );
  }

  async setup() {
    await super.setup();
    process.chdir(this.#stage);
  }

  async teardown() {
    process.chdir(this.#home);
    await super.teardown();
  }

  handleTestEvent({ name, test }, state) {
    if (name === 'run_start') {
      state.testTimeout = TIMEOUT_MS;
      const titles = testsIn(state.rootDescribeBlock).map(titleOf);
      for (const part of this.#expected.filter((each) => !titles.some((title) => title.includes(each)))) {
        state.unhandledErrors.push(new Error(`${LIST} names "${part}", but no test here has that in its title.`));
      }
    }
    if (!test || !this.#expected.some((part) => titleOf(test).includes(part))) return;
    if (name === 'test_start') test.timeout = FAILING_TIMEOUT_MS;
    if (name === 'test_done') {
      // The rows of a table may share a title. Then one of them must fail, which the last one checks.
      if (test.errors.length > 0) this.#failed.add(titleOf(test));
      const isLast = test.parent.children.findLast(({ name }) => name === test.name) === test;
      const isStale = isLast && !this.#failed.has(titleOf(test));
      test.errors = isStale ? [new Error(`This test passes again, so take it out of ${LIST}.`)] : [];
    }
  }
}
