import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

export function seal(key: Buffer, content: unknown): Buffer {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce);
  return Buffer.concat([nonce, cipher.update(JSON.stringify(content)), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined for a message that was not sealed with this key. */
export function unseal<Content>(key: Buffer, message: Buffer): Content | undefined {
  try {
    const decipher = createDecipheriv(CIPHER, key, message.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(message.subarray(-TAG_BYTES));
    const text = Buffer.concat([
      decipher.update(message.subarray(NONCE_BYTES, -TAG_BYTES)),
      decipher.final(),
    ]);
    return JSON.parse(text.toString()) as Content;
  } catch {
    return undefined;
  }
}
