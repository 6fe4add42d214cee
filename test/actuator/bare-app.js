// An application with none of the optional peers. Arguments: the build to load, and the actuator's options as JSON.
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NestFactory } from '@nestjs/core';

const [build, options] = process.argv.slice(2);
const { ResilienceModule } = await import(`./dist/${build}/nestjs/public.js`);
const { ResilienceActuatorModule } = await import(`./dist/${build}/actuator/public.js`);

const imports = [
  ResilienceModule.forRoot({ file: [], env: {} }),
  ResilienceActuatorModule.forRoot(JSON.parse(options)),
];
const settings = { logger: false, abortOnError: false };
const app = await NestFactory.create({ module: class AppModule {}, imports }, new FastifyAdapter(), settings);
await app.listen(0, '127.0.0.1');
for (const path of ['health', 'dashboard', 'dashboard/main.js', 'dashboard/feed']) {
  console.log(path, (await fetch(`${await app.getUrl()}/actuator/${path}`)).status);
}
await app.close();
