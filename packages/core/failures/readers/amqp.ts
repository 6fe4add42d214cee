import { firm, kindPatterns, kindTable, type Reader } from '../finding.js';

/** AMQP's reply codes look like HTTP statuses, and mean other things. */
const byReplyCode = kindTable({
  unavailable: '320 506 541',
  conflict: '405',
  permanent: '311 312 402 403 404 406 501 502 503 504 505 530 540',
});

/** As in `Channel closed by server: 404 (NOT-FOUND) with message …`. */
const REPLY =
  /^(?:Operation failed|Channel closed|Connection closed|Handshake terminated)[^"]{0,60}?\b(\d{3}) \([A-Z_-]+\)/;

const byMessage = kindPatterns({
  network:
    /^(Channel (closed|closing|ended)\b|channel closed$|Connection (closed|closing)\b|Socket closed abruptly|Unexpected close$|Heartbeat timeout$)/,
  unavailable: /^message nacked$/,
});

/** amqplib, and what is built on it. */
export const readAmqp: Reader = ({ message }) => firm(byReplyCode(REPLY.exec(message)?.[1]) ?? byMessage(message));
