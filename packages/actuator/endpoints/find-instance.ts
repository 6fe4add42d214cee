import { NotFoundException } from '@nestjs/common';
import { quote, type NamedPolicy, type Registry } from '../../core/index.js';

/** Unlike Resilience4j's endpoints, a request never creates an instance. */
export function findInstance<P extends NamedPolicy>(registry: Pick<Registry<P>, 'find' | 'pattern'>, name: string): P {
  const policy = registry.find(name);
  if (!policy) throw new NotFoundException(`There is no ${registry.pattern.title} named ${quote(name)}.`);
  return policy;
}
