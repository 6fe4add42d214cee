/** One decorator that acts as these would, written one above the other. */
export const stacked =
  (decorators): MethodDecorator =>
  (target, key, descriptor) =>
    Reflect.decorate(decorators, target, key, descriptor);
