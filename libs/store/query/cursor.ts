import { BSON } from 'mongodb';
import { invalidQuery } from './fields.ts';

/** `order` names the list's order, so that a cursor is not used with another. */
export function encodeCursor(order: string, position: unknown[]): string {
  return Buffer.from(BSON.serialize({ order, position })).toString('base64url');
}

/** `types` has, for each part of the position, its `typeof`, or `scalar` for any. */
export function decodeCursor(cursor: string, order: string, types: readonly string[]): unknown[] {
  const { order: foundOrder, position } = deserialize(cursor);
  const fits = (part: unknown, index: number): boolean =>
    types[index] === 'scalar'
      ? part === null || part instanceof Date || ['string', 'number', 'boolean'].includes(typeof part)
      : typeof part === types[index];
  if (
    foundOrder === order &&
    Array.isArray(position) &&
    position.length === types.length &&
    position.every(fits)
  ) {
    return position;
  }
  throw invalidQuery(
    'The cursor is not from this list in this order. Pass nextCursor as it came, with the same sort.',
  );
}

function deserialize(cursor: string): Record<string, unknown> {
  try {
    return BSON.deserialize(Buffer.from(cursor, 'base64url'));
  } catch {
    return {};
  }
}
