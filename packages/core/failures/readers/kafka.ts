import { firm, kindTable, guess, type Reader } from '../finding.js';

const byName = kindTable({
  network: 'KafkaJSConnectionError KafkaJSConnectionClosedError',
  timeout: 'KafkaJSRequestTimeoutError KafkaJSTimeout KafkaJSLockTimeout',
  unavailable: 'KafkaJSBrokerNotFound KafkaJSNoBrokerAvailableError KafkaJSGroupCoordinatorNotFound',
});

/** The protocol's error numbers, and below zero those of librdkafka. */
const byCode = kindTable({
  network: '13 -195 -193',
  timeout: '7 -185 -192',
  throttled: '89 -184',
  unavailable: '3 5 6 8 9 14 15 16 19 20 41 56 -187',
  conflict: '22 25 27 51',
  permanent: '10 17 18 29 30 31 58 87',
});

/** KafkaJS, node-rdkafka and Confluent's client. */
export const readKafka: Reader = (shape) => {
  if (!shape.is(/^(KafkaJS|LibrdKafkaError$)/) && shape.at('origin') !== 'kafka' && !shape.has('isTxnRequiresAbort'))
    return undefined;
  // KafkaJS marks an outage as not retriable once its own retries are used up. The cause tells what it was.
  if (shape.is('KafkaJSNumberOfRetriesExceeded')) return guess('unavailable');
  const known = byCode(shape.code) ?? shape.byName(byName);
  if (known) return firm(known === 'network' && /^Connection timeout/.test(shape.message) ? 'timeout' : known);
  const retriable = shape.at('retriable') ?? shape.at('isRetriable');
  return typeof retriable === 'boolean' ? guess(retriable ? 'unavailable' : 'permanent') : undefined;
};
