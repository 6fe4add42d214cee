// Calls itself over HTTP, prints the answers as JSON and exits.
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

async function main(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'fatal'] });
  await app.listen(0, '127.0.0.1');
  const answers = [];
  for (const path of ['quote', 'quote', 'quote', 'actuator/circuitbreakers', 'actuator/dashboard']) {
    const response = await fetch(`${await app.getUrl()}/${path}`);
    answers.push({ status: response.status, body: await response.text() });
  }
  console.log(JSON.stringify(answers));
  await app.close();
}

void main();
