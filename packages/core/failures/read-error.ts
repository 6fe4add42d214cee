import { askCustomReaders } from './custom-readers.js';
import type { Finding, Reader } from './finding.js';
import { readAmqp } from './readers/amqp.js';
import { readAws } from './readers/aws.js';
import { readGraphql } from './readers/graphql.js';
import { readGrpc } from './readers/grpc.js';
import { readHttp } from './readers/http.js';
import { readKafka } from './readers/kafka.js';
import { readLanguage } from './readers/language.js';
import { readMongo } from './readers/mongo.js';
import { readMysql } from './readers/mysql.js';
import { readNats } from './readers/nats.js';
import { readNest } from './readers/nest.js';
import { readOracle } from './readers/oracle.js';
import { readOrm } from './readers/orm.js';
import { readOwn } from './readers/own.js';
import { readPostgres } from './readers/postgres.js';
import { readPrisma } from './readers/prisma.js';
import { readRedis } from './readers/redis.js';
import { readSdk } from './readers/sdk.js';
import { readSmtp } from './readers/smtp.js';
import { readSocket } from './readers/socket.js';
import { readSqlServer } from './readers/sql-server.js';
import { readSqlite } from './readers/sqlite.js';
import { Shape } from './shape.js';
import { storedFindingOf } from './stored-finding.js';

/** The first to name a kind decides, so those that go by the surest signs come first. */
const READERS: readonly Reader[] = [
  readOwn,
  readAws,
  readHttp,
  readGrpc,
  readNest,
  readGraphql,
  readSmtp,
  readSocket,
  readPrisma,
  readMysql,
  readPostgres,
  readSqlite,
  readSqlServer,
  readOracle,
  readMongo,
  readRedis,
  readKafka,
  readAmqp,
  readNats,
  readOrm,
  readSdk,
  readLanguage,
];

const shapeOf = (error: unknown): Shape => new Shape(error);

function attempt<From, To>(read: (from: From) => To, from: From): To | undefined {
  try {
    return read(from);
  } catch {
    return undefined;
  }
}

function builtInFinding(error: unknown): Finding {
  const shape = attempt(shapeOf, error);
  let found: Finding | undefined;
  for (const reader of shape ? READERS : []) {
    const next = attempt(reader, shape!);
    if (!next) continue;
    // A reader with no verdict may still have seen a status or a wait, as on a 200 whose body was cut off.
    found = found
      ? {
          ...found,
          ...next,
          status: found.status ?? next.status,
          retryAfterMs: found.retryAfterMs ?? next.retryAfterMs,
        }
      : next;
    if (found.kind) break;
  }
  return found ?? {};
}

/** What one error says by itself. */
export function findingOf(error: unknown): Finding {
  const stored = storedFindingOf(error);
  if (stored) return stored;
  const builtIn = builtInFinding(error);
  const custom = askCustomReaders(error);
  if (!custom) return builtIn;
  const status = custom.status ?? builtIn.status;
  const answer = (status ?? 0) >= 500 ? 'doNotRetry' : 'wrongRequest';
  return {
    ...builtIn,
    kind: custom.kind,
    guessed: false,
    status,
    retryAfterMs: custom.retryAfterMs ?? builtIn.retryAfterMs,
    answer: custom.kind === 'permanent' ? answer : undefined,
  };
}
