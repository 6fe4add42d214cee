// What the fleet demo, which is TypeScript, uses of redis-server.js.
export const HOST: string;

export class RedisServer {
  static start(): Promise<RedisServer>;
  readonly port: number;
  stop(): Promise<void>;
}
