/**
 * Works something out once for each `env`, or for each setting that was read from one. Not once for the isolate, which
 * a deploy that changes only bindings may keep. A failure is not kept.
 */
export function once<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new WeakMap<Key, Value>();
  return (key) => {
    const value = made.get(key) ?? make(key);
    made.set(key, value);
    return value;
  };
}

/** It keeps the value and never the promise, which would hang if the request that began it were cut off. */
export function onceAwaited<Key extends object, Value>(
  make: (key: Key) => Promise<Value>,
): (key: Key) => Promise<Value> {
  const placeFor = once((_: Key): { value?: Value } => ({}));
  return async (key) => {
    const place = placeFor(key);
    place.value ??= await make(key);
    return place.value;
  };
}
