import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import OpenAI, { toFile } from 'openai';
import { blocksOf, readPage } from '../manual/page.js';
import { scratchFolder } from '../nest/scratch-folder.js';
import { rejectionOf } from '../support/watched-calls.js';
import { answering } from './loopback.js';

const file = join(scratchFolder(), 'client.ts');
writeFileSync(file, blocksOf(readPage('docs/fetch.md')).find(({ code }) => code.includes('new OpenAI')).code);
const environment = process.env;
process.env = { ...environment, OPENAI_API_KEY: 'dummy', OPENAI_BASE_URL: 'http://127.0.0.1:1/' };
afterAll(() => void (process.env = environment));
const { client } = await import(file);

const question = { model: 'small', messages: [{ role: 'user', content: 'Hello' }] };
const json = (status, body) => (response) =>
  response.writeHead(status, { 'content-type': 'application/json', 'retry-after-ms': '1' }).end(JSON.stringify(body));
const failing = (status) => json(status, { error: { message: 'not now' } });
const event = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;

/** What `use` comes to with the SDK as it is, and with the manual's client, each against the same answers. */
async function besideTheSdk(answers, use) {
  const outcomes = [];
  for (const each of [new OpenAI(), client]) {
    const { url, received } = await answering(...answers);
    outcomes.push([await use(each.withOptions({ baseURL: url })), received.length]);
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[1];
}

it.each([
  ['a 429', failing(429)],
  ['a 503', failing(503)],
  ['a lost connection', (response) => response.destroy()],
])("the manual's OpenAI client recovers a completion from %s, as the SDK does", async (_, failure) => {
  const complete = (openai) => openai.chat.completions.create(question);
  expect(await besideTheSdk([failure, json(200, { id: 'done' })], complete)).toEqual([{ id: 'done' }, 2]);
});

it.each([
  [400, 1],
  [503, 3],
])("it ends a lasting %i with the SDK's own error, after %i requests", async (status, requests) => {
  const message = async (openai) => (await rejectionOf(openai.chat.completions.create(question))).message;
  expect(await besideTheSdk([failing(status)], message)).toEqual([`${status} not now`, requests]);
});

it('it streams a completion, and can stop halfway', async () => {
  const streams = (response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write(event('Good') + event(' day'));
  const twoWords = async (openai) => {
    const words = [];
    for await (const { choices } of await openai.chat.completions.create({ ...question, stream: true })) {
      if (words.push(choices[0].delta.content) === 2) break;
    }
    return words.join('');
  };
  expect(await besideTheSdk([failing(429), streams], twoWords)).toEqual(['Good day', 2]);
});

it('it uploads a file again after a 503', async () => {
  const upload = async (openai) => openai.files.create({ purpose: 'batch', file: await toFile(Buffer.from('a'), 'a') });
  expect(await besideTheSdk([failing(503), json(200, { id: 'kept' })], upload)).toEqual([{ id: 'kept' }, 2]);
});
