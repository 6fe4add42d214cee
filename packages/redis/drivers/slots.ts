/** What a client puts before every key. */
export type KeyPrefix = string | Buffer;

const SLOTS = 16_384;

const CRC16 = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  return crc;
});

export const prefixed = (keyPrefix: KeyPrefix, key: string): string | Buffer =>
  typeof keyPrefix === 'string' ? keyPrefix + key : Buffer.concat([keyPrefix, Buffer.from(key)]);

/** A key's slot in a cluster. Clients show which master has each slot, but not how they get from a key to it. */
export function slotOf(key: string | Buffer): number {
  const bytes = Buffer.from(key);
  const open = bytes.indexOf(0x7b);
  const close = open < 0 ? -1 : bytes.indexOf(0x7d, open);
  const [from, to] = close > open + 1 ? [open + 1, close] : [0, bytes.length];
  let crc = 0;
  for (let i = from; i < to; i++) crc = ((crc << 8) & 0xffff) ^ CRC16[(crc >> 8) ^ bytes[i]!]!;
  return crc % SLOTS;
}
