import { firm, type Reader } from '../finding.js';
import { Shape } from '../shape.js';
import { grpcStatusOf, judgeGrpc } from './grpc.js';
import { readHttp } from './http.js';

/** Nest's microservices: an `RpcException` by what it was given, and what a `ClientProxy` passes on. */
export const readNest: Reader = (shape) => {
  if (/^There is no matching (message|event) handler defined/.test(shape.message)) return firm('permanent');
  if (shape.is('NetSocketClosedException')) return firm('network');
  if (!shape.is('RpcException')) return undefined;
  const payload = new Shape(shape.at('error'));
  const status = grpcStatusOf(payload.code);
  const answer = readHttp(payload);
  return status && !answer?.kind ? judgeGrpc(status, payload) : answer;
};
