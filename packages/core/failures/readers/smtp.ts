import { firm, kindTable, type Reader } from '../finding.js';

const byCode = kindTable({ network: 'ECONNECTION ESOCKET EDNS', permanent: 'EAUTH EENVELOPE EMESSAGE' });

/** Nodemailer. SMTP's replies are the other way round from HTTP's: 4xx may pass, and 5xx will not. */
export const readSmtp: Reader = (shape) => {
  if (typeof shape.at('command') !== 'string') return undefined;
  const reply = shape.at('responseCode');
  if (typeof reply === 'number' && reply >= 400) return firm(reply < 500 ? 'unavailable' : 'permanent');
  if (shape.code === 'ESOCKET' && /certificate|wrong version number/.test(shape.message)) return firm('permanent');
  const kind = byCode(shape.code);
  return kind && { kind, unsent: shape.code === 'EDNS' || shape.at('syscall') === 'connect' };
};
