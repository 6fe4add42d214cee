import type { IncomingMessage } from 'node:http';
import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';

/**
 * Lets in callers on this machine only. That is enough for a sample and not for production: behind a
 * proxy or a sidecar every caller is on this machine. Put your own authentication in its place.
 */
@Injectable()
export class LoopbackGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const { remoteAddress = '' } = context.switchToHttp().getRequest<IncomingMessage>().socket;
    return remoteAddress === '::1' || /^(::ffff:)?127\./.test(remoteAddress);
  }
}
